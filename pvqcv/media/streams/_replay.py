"""Knowing the frames that a server sends again to a new connection."""

import zlib
from collections import deque

from pvqcv.core._internal import YuvImage

from .._frames import Frame

_REMEMBERED = 4096  # more than the three segments that a playlist is joined at


class SeenFrames:
    def __init__(self) -> None:
        self._keys: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED)
        self._first: tuple[int, int] | None = None

    def add(self, frame: Frame, start: float) -> None:
        """`start` is the timestamp, in seconds, of the connection's first frame."""
        self._keys.append(_key(frame, start))
        self._first = self._first or self._keys[0]

    def holds(self, frame: Frame, start: float) -> bool:
        key = _key(frame, start)
        return key == self._first or key in self._keys


def _key(frame: Frame, start: float) -> tuple[int, int]:
    """Neither is enough alone: a restarted encoder repeats timestamps, and a still scene repeats pictures."""
    picture = frame.detector_input
    pixels = picture.y if isinstance(picture, YuvImage) else picture
    return round(90_000 * (start + frame.time)), zlib.crc32(pixels[::16].tobytes())
