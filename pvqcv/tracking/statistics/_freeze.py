"""Noticing that a camera sends one picture again and again.

A working sensor has noise. A codec can skip that for a while, but codes it afresh in each key frame, and
those come within seconds. So a picture is frozen if not one value has changed in a minute.
"""

import math
import zlib

from pvqcv.core._internal import YuvImage
from pvqcv.media._internal import Frame

from .._clock import Clock

_MIN_SECONDS = 60.0
_MIN_REPEATS = 8  # of the looks, and of the usual time between changes: a slow camera repeats each picture
_LOOK_SECONDS, _ROW_STEP = 1.0, 4


class Freeze:
    def __init__(self) -> None:
        self.since: float | None = None  # the time of the last change, while the picture is frozen
        self._changes = Clock()
        self._checksum, self._repeats, self._due = -1, 0, -math.inf

    def update(self, frame: Frame, after_outage: bool) -> None:
        if self.since is None and frame.time < self._due:
            return
        self._due, picture = frame.time + _LOOK_SECONDS, frame.detector_input
        pixels = picture.y if isinstance(picture, YuvImage) else picture
        checksum = zlib.crc32(pixels[::_ROW_STEP].tobytes())
        if checksum != self._checksum or (after_outage and self.since is None):
            self._changes.advance(frame.time)
            self.since, self._checksum, self._repeats = None, checksum, 0
            return
        self._repeats += 1
        patience = max(_MIN_SECONDS, _MIN_REPEATS * (self._changes.interval or 0))
        if self._repeats >= _MIN_REPEATS and frame.time - (self._changes.time or 0) >= patience:
            self.since = self._changes.time
