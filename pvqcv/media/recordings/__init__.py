"""What recorders leave to be worked out: when a file began, which files follow on, and what is in doubt."""
