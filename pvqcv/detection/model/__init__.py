"""A trained detector, and its file."""
