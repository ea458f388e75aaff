"""Cameras, through OpenCV, which knows each system's capture interface."""

import itertools
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from .._frames import Frame, Reading
from .._read_options import RECONNECT_SECONDS, TIMEOUT_SECONDS, ReadOptions
from .._threads import call_in_thread
from ._live import Connection, Frames, LiveSource, timed_by_arrival

_CAMERA_NUMBERS = range(100)  # OpenCV takes the hundreds for the number of a capture interface
_MAX_RAW_PIXELS = 640 * 480  # USB 2 carries larger frames at full rate only as JPEG


def read_camera(
    number: int = 0,
    *,
    timeout: float = TIMEOUT_SECONDS,
    reconnect: float = RECONNECT_SECONDS,
    resolution: tuple[int, int] | None = None,
) -> Frames:
    """Iterate without end over a camera's frames. Closing the generator frees the camera.

    Each frame is the newest one, so a slow reader drops frames and does not fall behind. Warnings go to
    the ``pvqcv`` logger.

    Parameters
    ----------
    number : int
        From 0 to 99; 0 is the system's first camera.
    timeout : float
        The longest wait, in seconds, for the camera to open and for each frame.
    reconnect : float
        For how many seconds to try again after the camera is lost: 0 for never, ``math.inf`` for ever.
    resolution : (int, int), optional
        The width and height to ask for. A camera that lacks that size gives another, with a warning.

    Yields
    ------
    Frame
        Timed by its arrival.

    Raises
    ------
    ValueError
        If an argument is out of range.
    OSError
        While iterating, if there is no first frame, or the camera is lost and does not come back.

    Examples
    --------
    >>> import pvqcv
    >>> frames = pvqcv.media.read_camera(0, resolution=(1280, 720))
    >>> next(frames).image.shape  # doctest: +SKIP
    (720, 1280, 3)
    >>> frames.close()
    """
    options = ReadOptions(timeout=timeout, reconnect=reconnect, resolution=resolution)
    return Camera(number).frames(Reading(options=options))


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
        return self._follow(reading)

    def _connect(self, reading: Reading) -> Connection:
        timeout = reading.options.timeout
        device = call_in_thread(partial(self._open, reading.options.resolution), reading.stop, timeout)
        # Cameras report rates such as 0, NaN and 180000.
        return Connection(timed_by_arrival(self._capture(device, reading)), timeout)

    def _open(self, resolution: tuple[int, int] | None) -> cv2.VideoCapture:
        device = cv2.VideoCapture(self._number)
        if not device.isOpened():
            device.release()
            raise OSError("cannot be opened: it is absent, busy or not permitted")
        if resolution is not None:
            width, height = resolution
            if width * height > _MAX_RAW_PIXELS:
                device.set(cv2.CAP_PROP_FOURCC, int.from_bytes(b"MJPG", "little"))
            device.set(cv2.CAP_PROP_FRAME_WIDTH, width)
            device.set(cv2.CAP_PROP_FRAME_HEIGHT, height)
        return device

    def _capture(self, device: cv2.VideoCapture, reading: Reading) -> Frames:
        asked = reading.options.resolution
        try:
            for index in itertools.count():
                succeeded, image = device.read()
                if not succeeded:
                    raise OSError(f"stopped after {index} frames")
                height, width = image.shape[:2]
                if index == 0 and asked is not None and tuple(asked) != (width, height):
                    reading.notify(f"{self.title}: gives {width}x{height}, not {asked[0]}x{asked[1]}")
                yield Frame(np.asarray(image, dtype=np.uint8), index, 0.0)
        finally:
            device.release()
