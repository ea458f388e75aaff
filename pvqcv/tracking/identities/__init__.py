"""Which box continues which track."""
