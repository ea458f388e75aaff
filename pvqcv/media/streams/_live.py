"""What cameras and streams share: dropping frames when behind, a time-out, and connecting again."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable, Generator
from contextlib import closing
from fractions import Fraction
from typing import NamedTuple

from .._frames import Frame, Reading, Source, retimed
from .._threads import newest

Frames = Generator[Frame, None, None]

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 4.0  # seconds between attempts


class Connection(NamedTuple):
    frames: Frames
    timeout: float  # the longest wait for a frame
    due: Callable[[Frame], float] = lambda _: -math.inf  # see `newest`


class PlayoutClock:
    """When each frame of a stream is due: on arrival, or in a burst, as its timestamp spaces it.

    The clock runs fast, so that the backlog of a slow reader drains and does not stay as a delay.
    """

    _SPEED = 1.25
    _LONGEST_STEP = 1.0  # seconds; a jump in the timestamps must not put off all later frames

    def __init__(self, slack: float = 0.0) -> None:
        self._slack = slack  # seconds that a reader may be behind
        self._due = -math.inf
        self._time = 0.0

    def __call__(self, frame: Frame) -> float:
        step = min(frame.time - self._time, self._LONGEST_STEP)
        self._due, self._time = max(self._due + step / self._SPEED, time.monotonic()), frame.time
        return self._due + self._slack


def timed_by_arrival(frames: Frames) -> Frames:
    with closing(frames):
        for index, frame in enumerate(frames):
            now = time.perf_counter()
            if index == 0:
                start = now
            yield retimed(frame, index, now - start)


class LiveSource(Source):
    is_live = True
    frame_rate = Fraction(30)  # nominal: each frame carries its true time
    _is_over = False  # set by a source that turns out to have an end

    @property
    def title(self) -> str:
        """The source as messages call it."""
        return self.name

    @abstractmethod
    def _connect(self, reading: Reading) -> Connection:
        """A new connection. Both this and its frames may raise OSError."""

    def _follow(self, reading: Reading, opened: Connection | None = None) -> Frames:
        """Go through one connection after another as one run of frames.

        If the first gives no frame, the address is probably wrong, and there is no second attempt.
        """
        reconnect = reading.options.reconnect
        last: Frame | None = None
        last_at, lost_at, pause = 0.0, None, _FIRST_PAUSE
        while True:
            try:
                connection, opened = opened or self._connect(reading), None
                index_shift, time_shift = 0, 0.0
                arriving = newest(connection.frames, connection.timeout, reading.stop, connection.due)
                with closing(arriving):
                    for frame in arriving:
                        now = time.monotonic()
                        if last is not None and lost_at is not None:
                            reading.notify(f"{self.title}: connected again after {now - last_at:.1f} s")
                            index_shift = last.index + 1 - frame.index
                            time_shift = last.time + now - last_at - frame.time
                        last = retimed(frame, index_shift + frame.index, time_shift + frame.time)
                        last_at, lost_at, pause = now, None, _FIRST_PAUSE
                        yield last
                cause = "the stream ended"
            except OSError as error:
                cause = str(error).removeprefix(f"{self.title}: ")
            if reading.stop.is_set() or self._is_over:
                return
            if last is None or reconnect == 0:
                raise OSError(f"{self.title}: {cause}")
            if lost_at is None:
                lost_at = time.monotonic()
                reading.notify(f"{self.title}: {cause}; reconnecting")
            remaining = lost_at + reconnect - time.monotonic()
            if remaining <= 0:
                raise OSError(f"{self.title}: gave up reconnecting after {reconnect:g} s: {cause}")
            if reading.stop.wait(min(pause, remaining)):
                return
            pause = min(2 * pause, _LONGEST_PAUSE)
