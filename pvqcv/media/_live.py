"""What cameras and streams share: the newest frame first, a time-out, and connecting again."""

import time
from abc import abstractmethod
from collections.abc import Generator
from contextlib import closing
from fractions import Fraction

from ._frames import Frame, Reading, Source, retimed
from ._threads import newest

Frames = Generator[Frame, None, None]

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 4.0  # seconds between attempts


class LiveSource(Source):
    is_live = True
    frame_rate = Fraction(30)  # nominal: each frame carries its true time

    @property
    def title(self) -> str:
        """The source as messages call it."""
        return self.name

    @abstractmethod
    def _connect(self, reading: Reading) -> Frames:
        """One connection's frames, with index and time from 0. Either step may raise OSError."""

    def _follow(self, connection: Frames, reading: Reading) -> Frames:
        """Go through this connection and its successors as one run of frames.

        If the first gives no frame, the address is probably wrong, and there is no second attempt.
        """
        reconnect = reading.options.reconnect
        last: Frame | None = None
        last_at, lost_at, pause = 0.0, None, _FIRST_PAUSE
        while True:
            try:
                first_index, first_time = 0, 0.0
                if lost_at is not None:
                    connection = self._connect(reading)
                with closing(newest(connection, reading.options.timeout, reading.stop)) as frames:
                    for frame in frames:
                        now = time.monotonic()
                        if last is not None and lost_at is not None:
                            reading.notify(f"{self.title}: connected again after {now - last_at:.1f} s")
                            first_index, first_time = last.index + 1, last.time + now - last_at
                        last = retimed(frame, first_index + frame.index, first_time + frame.time)
                        last_at, lost_at, pause = now, None, _FIRST_PAUSE
                        yield last
                cause = "the stream ended"
            except OSError as error:
                cause = str(error)
            if reading.stop.is_set():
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
