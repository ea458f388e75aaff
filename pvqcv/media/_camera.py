"""Cameras, through OpenCV, which knows each system's capture interface."""

import itertools
import time
from pathlib import Path

import cv2
import numpy as np

from ._frames import Frame, Reading
from ._live import Frames, LiveSource
from ._read_options import RECONNECT_SECONDS, TIMEOUT_SECONDS, ReadOptions

_CAMERA_NUMBERS = range(100)  # OpenCV takes the hundreds for the number of a capture interface


def read_camera(
    number: int = 0, *, timeout: float = TIMEOUT_SECONDS, reconnect: float = RECONNECT_SECONDS
) -> Frames:
    """Iterate without end over a camera's frames. Closing the generator frees the camera.

    Each frame is the newest one, so a slow reader drops frames and does not fall behind. A camera that
    fails, or gives nothing for `timeout` seconds, is tried again for `reconnect` seconds.
    Iterating raises OSError if that does not help, or if there is no first frame.
    """
    return Camera(number).frames(Reading(options=ReadOptions(timeout=timeout, reconnect=reconnect)))


class Camera(LiveSource):
    def __init__(self, number: int) -> None:
        if number not in _CAMERA_NUMBERS:
            raise ValueError(f"a camera number is from 0 to {_CAMERA_NUMBERS[-1]}, or give a stream's URL")
        super().__init__(str(number), Path(f"camera-{number}"))
        self._number = int(number)

    @property
    def title(self) -> str:
        return f"camera {self._number}"

    def frames(self, reading: Reading) -> Frames:
        try:
            connection = self._connect(reading)
        except OSError as error:
            raise OSError(f"{self.title}: {error}") from None
        yield from self._follow(connection, reading)

    def _connect(self, reading: Reading) -> Frames:
        device = cv2.VideoCapture(self._number)
        if not device.isOpened():
            device.release()
            raise OSError("cannot be opened: it is absent, busy or not permitted")
        return _capture(device)


def _capture(device: cv2.VideoCapture) -> Frames:
    """Times come from the clock, because cameras report rates such as 0, NaN and 180000."""
    try:
        for index in itertools.count():
            succeeded, image = device.read()
            now = time.perf_counter()
            if not succeeded:
                raise OSError(f"stopped after {index} frames")
            if index == 0:
                start = now
            yield Frame(np.asarray(image, dtype=np.uint8), index, now - start)
    finally:
        device.release()
