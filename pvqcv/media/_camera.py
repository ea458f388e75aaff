"""Cameras, through OpenCV, which knows each system's capture interface."""

import itertools
import time
from collections.abc import Generator
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np

from ._frames import Frame, Source
from ._threads import newest

_STALL_SECONDS = 10.0
_CAMERA_NUMBERS = range(100)  # OpenCV takes the hundreds for the number of a capture interface


def read_camera(number: int = 0) -> Generator[Frame, None, None]:
    """Iterate without end over a camera's frames. Closing the generator frees the camera.

    Each frame is the newest one, so a slow reader drops frames and does not fall behind.
    Iterating raises OSError if the camera cannot be opened, or stops giving frames.
    """
    return Camera(number).frames()


class Camera(Source):
    is_live = True
    frame_rate = Fraction(30)  # nominal: each frame carries its true time

    def __init__(self, number: int) -> None:
        if number not in _CAMERA_NUMBERS:
            raise ValueError(f"a camera number is from 0 to {_CAMERA_NUMBERS[-1]}; got {number!r}")
        super().__init__(str(number), Path(f"camera-{number}"))
        self._number = int(number)

    def frames(self) -> Generator[Frame, None, None]:
        try:
            yield from newest(self._capture(), _STALL_SECONDS)
        except TimeoutError as error:
            raise TimeoutError(f"camera {self._number} stalled: {error}") from None

    def _capture(self) -> Generator[Frame, None, None]:
        device = cv2.VideoCapture(self._number)
        try:
            if not device.isOpened():
                raise OSError(f"camera {self._number} cannot be opened: it is absent, busy or not permitted")
            for index in itertools.count():
                succeeded, image = device.read()
                now = time.perf_counter()
                if not succeeded:
                    raise OSError(f"camera {self._number} stopped after {index} frames")
                if index == 0:
                    start = now
                yield Frame(np.asarray(image, dtype=np.uint8), index, now - start)
        finally:
            device.release()
