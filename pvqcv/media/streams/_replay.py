"""Knowing the frames that a server sends again to a new connection."""

import zlib
from collections import deque
from collections.abc import Iterable
from typing import Any

from pvqcv.core._internal import YuvImage

from .._frames import Frame

Mark = tuple[int, int]  # a frame's timestamp and checksum

_TICKS, _WRAP = 90_000, 1 << 33  # MPEG's clock: in a second, and until it starts again
_SPACING, _MARKS = 2 * _TICKS, 90  # they span more than the three segments that a playlist is joined at


class SeenFrames:
    """The stretch of timestamps that was read, with a few checksums: a restarted encoder repeats timestamps.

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

    def add(self, frame: Frame, start: float) -> None:
        """`start` is the timestamp, in seconds, of the connection's first frame."""
        mark, marks = _mark(frame, start), self._marks
        if frame.time == 0:
            self._first = mark
        if marks and _ticks(marks[-1], mark) > _MARKS * _SPACING:  # it went back, or far ahead
            marks.clear()
        if len(marks) > 1 and _ticks(marks[-2], marks[-1]) < _SPACING:
            marks[-1] = mark
        else:
            marks.append(mark)

    def holds(self, frame: Frame, start: float) -> bool:
        mark, marks = _mark(frame, start), self._marks
        is_within = bool(marks) and _ticks(marks[0], mark) <= _ticks(marks[0], marks[-1])
        return is_within and dict(marks).get(mark[0], mark[1]) == mark[1]

    def began_with(self, frame: Frame, start: float) -> bool:
        return _mark(frame, start) == self._first


def _mark(frame: Frame, start: float) -> Mark:
    picture = frame.detector_input
    pixels = picture.y if isinstance(picture, YuvImage) else picture
    return round(_TICKS * (start + frame.time)) % _WRAP, zlib.crc32(pixels[::16].tobytes())


def _ticks(earlier: Mark, later: Mark) -> int:
    return (later[0] - earlier[0]) % _WRAP
