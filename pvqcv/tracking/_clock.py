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

    def advance(self, time: float) -> bool:
        """Take a frame's time. True if the source was down since the last one."""
        gap, self.time = 0.0 if self.time is None else time - self.time, time
        is_outage = gap > _MIN_OUTAGE and gap > _OUTAGE_RATIO * (self.interval or gap)
        if gap:
            self._intervals.append(gap)
        return is_outage
