"""Cameras, URLs and standard input."""
