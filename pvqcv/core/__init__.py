"""Pyramid vector quantisation."""
