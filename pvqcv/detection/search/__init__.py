"""The search of one frame, on the reference path and on the kernels."""
