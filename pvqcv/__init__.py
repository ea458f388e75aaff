"""Machine vision on Pyramid Vector Quantized data."""
