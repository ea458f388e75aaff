"""A source's time, the usual step between its frames, and the gaps that are far longer."""

import math
from collections import deque
from statistics import median

from pvqcv.core._internal import real_number

_MIN_OUTAGE, _OUTAGE_RATIO = 3.0, 8  # in seconds, and in usual intervals
_REMEMBERED, _ENOUGH = 15, 3  # intervals


class Clock:
    def __init__(self) -> None:
        self.time: float | None = None
        self._intervals: deque[float] = deque(maxlen=_REMEMBERED)

    @property
    def interval(self) -> float | None:
        """Seconds, or None until there were some frames."""
        return median(self._intervals) if len(self._intervals) >= _ENOUGH else None

    def checked(self, time: float) -> float:
        """Raises ValueError unless it can be the next frame's."""
        if not math.isfinite(real_number(time, "time", -math.inf, math.inf)):
            raise ValueError(f"time must be a finite number of seconds; got {time}")
        if self.time is not None and time < self.time:
            raise ValueError(
                f"time went back from {self.time:g} to {float(time):g} s; start anew for a new video"
            )
        return float(time)

    def is_outage(self, time: float) -> bool:
        """Whether the source was down between the last frame and this time."""
        gap = 0.0 if self.time is None else time - self.time
        return gap > _MIN_OUTAGE and gap > _OUTAGE_RATIO * (self.interval or gap)

    def advance(self, time: float) -> bool:
        """Take a frame's time, and tell `is_outage`."""
        is_outage = self.is_outage(time)
        if self.time is not None and time > self.time:
            self._intervals.append(time - self.time)
        self.time = time
        return is_outage
