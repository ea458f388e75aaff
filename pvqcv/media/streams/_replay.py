"""Knowing the frames that a server sends again to a new connection."""

import zlib
from collections import deque
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from pvqcv.core._internal import YuvImage

from .._frames import Frame

Mark = tuple[int, int]  # a frame's timestamp and checksum

_TICKS, _WRAP = 90_000, 1 << 33  # MPEG's clock: in a second, and until it starts again
_SPACING, _MARKS = 2 * _TICKS, 90  # they span more than the three segments that a playlist is joined at
_JUMP = 10 * _TICKS  # between two marks that are of different stretches


class SeenFrames:
    """The stretches of timestamps that were read, with some checksums, as a restarted encoder repeats them.

    It cannot go by whole lists of frames, as a new connection may leave others undecoded.
    """

    def __init__(
        self, marks: Iterable[Mark] = (), first: Mark | None = None, came_like_a_file: bool = False
    ) -> None:
        self._marks = deque(((time, checksum) for time, checksum in marks), maxlen=_MARKS)
        self._first = first and (first[0], first[1])
        self.came_like_a_file = came_like_a_file

    def as_json(self) -> dict[str, Any]:
        """The keywords that make it again, for another process."""
        return {"marks": list(self._marks), "first": self._first, "came_like_a_file": self.came_like_a_file}

    def add(self, frame: Frame, timestamp: float) -> None:
        mark, marks = _mark(frame, timestamp), self._marks
        if frame.time == 0:
            self._first = mark
        if len(marks) > 1 and _ticks(marks[-2], marks[-1]) < _SPACING and _ticks(marks[-1], mark) < _JUMP:
            marks[-1] = mark
        else:
            marks.append(mark)

    def holds(self, frame: Frame, timestamp: float) -> bool:
        mark, marks = _mark(frame, timestamp), self._marks
        if mark[0] in dict(marks):
            return mark in marks
        return any(_ticks(before, mark) < _ticks(before, after) < _JUMP for before, after in pairwise(marks))

    def began_with(self, frame: Frame, timestamp: float) -> bool:
        return _mark(frame, timestamp) == self._first


def _mark(frame: Frame, timestamp: float) -> Mark:
    picture = frame.detector_input
    pixels = picture.y if isinstance(picture, YuvImage) else picture
    return round(_TICKS * timestamp) % _WRAP, zlib.crc32(pixels[::16].tobytes())


def _ticks(earlier: Mark, later: Mark) -> int:
    return (later[0] - earlier[0]) % _WRAP
