"""Reading the files of one recording on one clock."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from .._frames import Frame, Reading, retimed
from ._follow_on import Part

_TICK = 1e-3  # seconds


class Origin(NamedTuple):
    """Where a file begins in its recording."""

    name: str
    first_index: int = 0
    time: float = 0.0
    elapsed: float = 0.0  # the same by the recorder's clock, which drifts from the sum of the frames
    start_time: datetime | None = None  # of the recording


class Recording:
    """Read its parts in order. Their frames are numbered and timed from the start of the first."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts, self._last = parts, (-1, -_TICK)  # a frame's index and time
        self.origin = Origin(parts[0].source.name, start_time=parts[0].header.start)  # of the latest part

    def frames(self, position: int, reading: Reading) -> Generator[Frame, None, None]:
        part, start, (last_index, last_time) = self._parts[position], 0.0, self._last
        if position:
            start = (
                max(self.origin.time + self._parts[position - 1].header.duration, last_time + _TICK)
                + part.gap
            )
        self.origin = Origin(part.source.name, last_index + 1, start, part.elapsed, self.origin.start_time)
        if position and (step := reading.thinning.step):
            thinning = reading.thinning._replace(step=lambda seconds: step(start + seconds) - step(start))
            reading = replace(reading, thinning=thinning)
        with closing(part.source.read(reading)) as frames:
            for frame in frames:
                if start + frame.time < last_time + _TICK / 2:  # the part before has shown it
                    self.origin = self.origin._replace(first_index=last_index - frame.index)
                    continue
                self._last = self.origin.first_index + frame.index, start + frame.time
                yield retimed(frame, *self._last) if position else frame
