"""Noticing that a camera sends one picture again and again.

A working sensor has noise. A codec can skip that for a while, but codes it afresh in each key frame, and
those come within seconds. So a picture is frozen if there has been no new one for a minute. A recorder that
codes a frozen picture again goes round a few that differ a little, and those are not new either.
"""

import math
import zlib
from collections import deque
from typing import Any

import cv2

from pvqcv.core._internal import YuvImage
from pvqcv.media._internal import Frame

from .._clock import Clock

_MIN_SECONDS = 60.0
_MIN_REPEATS = 8  # of the looks, and of the usual time between changes: a slow camera repeats each picture
_LOOK_SECONDS, _ROW_STEP = 1.0, 4
_REMEMBERED, _CODING_ERROR = 128, 48  # pictures, and grey levels


class Freeze:
    def __init__(self) -> None:
        self.since: float | None = None  # the time of the last change, while the picture is frozen
        self._changes = Clock()
        self._checksums: deque[int] = deque(maxlen=_REMEMBERED)
        self._rows: Any = None  # of the last new picture
        self._repeats, self._due = 0, -math.inf

    def update(self, frame: Frame, after_outage: bool) -> None:
        if self.since is None and frame.time < self._due:
            return
        self._due, picture = frame.time + _LOOK_SECONDS, frame.detector_input
        rows = (picture.y if isinstance(picture, YuvImage) else picture)[::_ROW_STEP].copy()
        is_known = (checksum := zlib.crc32(rows.data)) in self._checksums and rows.shape == self._rows.shape
        is_repeat = is_known and cv2.norm(rows, self._rows, cv2.NORM_INF) <= _CODING_ERROR
        if not is_repeat or (after_outage and self.since is None):
            self._checksums.append(checksum)
            self._changes.advance(frame.time)
            self.since, self._rows, self._repeats = None, rows, 0
            return
        self._repeats += 1
        patience = max(_MIN_SECONDS, _MIN_REPEATS * (self._changes.interval or 0))
        if self._repeats >= _MIN_REPEATS and frame.time - (self._changes.time or 0) >= patience:
            self.since = self._changes.time
