"""The altered pictures that the networks learn from."""
