"""Matching boxes to labels, and the figures that follow."""
