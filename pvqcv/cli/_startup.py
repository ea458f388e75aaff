"""Settings of the process that must be made before NumPy, OpenCV and Pillow load."""

import os
import sys
import warnings


def prepare_libraries() -> None:
    os.environ.setdefault("OPENCV_LOG_LEVEL", "OFF")  # it logs each capture interface that lacks a camera
    if "numpy" not in sys.modules:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle ones spin, and our matrices are tiny
    warnings.filterwarnings("ignore", category=UserWarning, module="PIL")  # about metadata, naming no file
