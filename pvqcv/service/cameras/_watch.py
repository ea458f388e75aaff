"""The time in which a camera could have counted. Only that is stored, so a crash reads as a gap too."""

import math

from pvqcv.pipeline._internal import MAX_INTERVAL

from ..database._store import Store

MAX_GAP = 5.0  # seconds between frames, from which a camera counts as down
_MAX_LEAD = 15.0  # seconds of video that come at once; HLS is then silent for as long
_SLOW_JOIN = 2.0  # seconds; slow stretches that are closer are stored as one
_CLOCK_JUMP = 1.0


class Watch:
    def __init__(self, store: Store, camera: str, poll: float | None) -> None:
        self._store, self._camera, self._max_gap = store, camera, MAX_GAP + (poll or 0)
        self._start: float | None = None  # of the present stretch, in Unix seconds
        self._slow = self._last = -math.inf, -math.inf  # a start and an end; and both clocks' last readings
        self._lead, self.is_frozen = 0.0, False

    def is_online(self, ticks: float) -> bool:
        return not self.is_frozen and self.silence(ticks) < 0

    def is_slow(self, now: float) -> bool:
        """Whether frames have of late been too far apart for its lines."""
        return now - self._slow[1] < self._max_gap and self._slow[1] - self._slow[0] > _SLOW_JOIN

    def silence(self, ticks: float) -> float:
        """The seconds by which the next frame is overdue."""
        return ticks - self._last[1] - self._max_gap - self._lead

    def saw_frame(self, gap: float, now: float, ticks: float, has_lines: bool) -> None:
        """`gap` is the video's own seconds since the last frame. `ticks` is the monotonic clock."""
        before, waited = self._last[0], ticks - self._last[1]
        is_steady = self.is_online(ticks) and gap <= self._max_gap and not self._store.is_full
        self._last, self.is_frozen = (now, ticks), False
        if self._start is None or not is_steady or abs(now - before - waited) > _CLOCK_JUMP:
            self._start, self._lead, self._slow = now, 0.0, (-math.inf, -math.inf)
            return
        self._lead = min(max(self._lead - waited, 0) + min(gap, 1), _MAX_LEAD)
        with self._store.together:
            self._store.put("uptime", self._camera, self._start, now)
            if has_lines and gap > MAX_INTERVAL:
                start = max(min(before, now - gap), self._start)
                self._slow = self._slow[0] if start - self._slow[1] < _SLOW_JOIN else start, now
                self._store.put("slow", self._camera, *self._slow)

    def saw_frozen_frame(self, since: float, now: float, ticks: float) -> None:
        """A picture is known to be frozen only after a while, and that time is taken back."""
        if self._start is not None:
            with self._store.together:
                self._store.put("uptime", self._camera, self._start, max(since, self._start))
                if self._slow[1] > since:
                    self._store.put("slow", self._camera, self._slow[0], max(since, self._slow[0]))
        self._start, self._last, self.is_frozen = None, (now, ticks), True
