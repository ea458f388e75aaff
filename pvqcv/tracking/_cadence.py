"""The usual time between a source's frames, and the gaps that are far longer."""

from collections import deque
from statistics import median

_MIN_OUTAGE, _OUTAGE_RATIO = 3.0, 8  # in seconds, and in usual intervals
_REMEMBERED, _ENOUGH = 15, 3  # intervals


class Cadence:
    def __init__(self) -> None:
        self._intervals: deque[float] = deque(maxlen=_REMEMBERED)
        self._time: float | None = None

    @property
    def interval(self) -> float | None:
        """Seconds, or None until there were some frames."""
        return median(self._intervals) if len(self._intervals) >= _ENOUGH else None

    def outage_before(self, time: float) -> float:
        """Take a frame's time. Gives the seconds since the last frame if the source was down, and else 0."""
        gap, self._time = 0.0 if self._time is None else time - self._time, time
        is_outage = gap > _MIN_OUTAGE and gap > _OUTAGE_RATIO * (self.interval or gap)
        if gap:
            self._intervals.append(gap)
        return gap if is_outage else 0.0
