"""A whole run, from sources to results: result files, resuming and Dask."""
