"""Saying what to do where OpenCV cannot load."""

from collections.abc import Iterator
from contextlib import contextmanager

_ADVICE = (
    "opencv-python needs desktop libraries; on a server, run "
    "`pip uninstall -y opencv-python && pip install opencv-python-headless`"
)


@contextmanager
def opencv_advice() -> Iterator[None]:
    """Add the remedy to the error of a `cv2` that lacks a library such as libGL. Also a decorator."""
    try:
        yield
    except ImportError as error:
        if error.name == "cv2" and "shared object" in str(error) and _ADVICE not in str(error):
            raise ImportError(f"{error}. {_ADVICE}", name=error.name, path=error.path) from error
        raise
