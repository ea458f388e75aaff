"""Compiled kernels, built from pyx/."""
