"""Which frames a count follows the pixels in, and which of those it searches."""

import math
from typing import NamedTuple

import numpy as np

from pvqcv._native import tracking

from .._arguments import Floats
from ._flow import Flow

_STEP_SECONDS = 0.08  # the first frame of each is followed; more would tell nothing new of a walker
_MAX_IDLE = 0.19  # twice that would be too long for flow
# Between searches, unless motion is unexplained. Where walkers overlap, flow cannot tell whose pixels move.
_CROWDED_SECONDS, _BUSY_SECONDS, _QUIET_SECONDS = 0.15, 0.29, 0.99
_CROWDED_OVERLAP = 0.1
_MIN_MOVING_CELLS = 6
_UNEXPLAINED_SHARE = 0.4  # of the moving cells, outside the boxes of those who are seen well


class Demand(NamedTuple):
    """What the tracks ask of the schedule."""

    sure_boxes: Floats = np.empty((0, 4))
    walking_boxes: Floats = np.empty((0, 4))  # of those who have an id
    is_restless: bool = False  # somebody walks, however slowly, or may be about to get an id


def step_number(seconds: float) -> int:
    """From the time since the first frame, whose rounding must not matter."""
    return int(seconds / _STEP_SECONDS + 0.01)


class Schedule:
    def __init__(self) -> None:
        self.demand = Demand()
        self.step_time = self._start = self._search_time = math.nan
        self._number = -1

    def passes_over(self, time: float) -> bool:
        """Whether a frame comes too soon to be looked at. Ask once for each, after the first."""
        before, self._number = self._number, step_number(time - self._start)
        return self._number == before

    def is_idle(self, flow: Flow | None, time: float) -> bool:
        """Whether to wait for the next frame. Slow cameras repeat a picture, and slow people need time."""
        return flow is not None and time - self.step_time < _MAX_IDLE and not _is_busy(flow)

    def is_unexplained(self, flow: Flow | None) -> bool:
        if not (flow and _is_busy(flow)):
            return False
        outside = tracking.moving_outside(flow, self.demand.sure_boxes)
        return bool(outside > _UNEXPLAINED_SHARE * np.count_nonzero(flow.moving))

    def is_search_due(self, flow: Flow | None, time: float) -> bool:
        seconds, boxes = time - self._search_time, self.demand.walking_boxes
        if flow is None or seconds >= _QUIET_SECONDS:
            return True
        if seconds >= _BUSY_SECONDS:
            return self.demand.is_restless or _is_busy(flow)
        return seconds >= _CROWDED_SECONDS and tracking.any_overlap(boxes, _CROWDED_OVERLAP)

    def note_step(self, time: float, is_searched: bool) -> None:
        if math.isnan(self._start):
            self._start, self._number = time, 0
        self.step_time = time
        self._search_time = time if is_searched else self._search_time


def _is_busy(flow: Flow) -> bool:
    return bool(np.count_nonzero(flow.moving) >= _MIN_MOVING_CELLS)
