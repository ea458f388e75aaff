"""Sizes and geometry, which the designs and the model share."""
