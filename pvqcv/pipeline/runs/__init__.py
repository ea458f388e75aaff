"""A whole run: its checks, its outputs, resuming, and Dask."""
