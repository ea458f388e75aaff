"""Which frames a count follows the pixels in, and which of those it searches."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pvqcv._native import tracking

from .._arguments import Floats
from ._flow import Flow

_STEP_SECONDS = 0.08  # the first frame of each is followed; more would tell nothing new of a walker
_CALM_SECONDS = 0.11  # after a search that has seen everybody well, and apart, one step needs no flow
_MAX_IDLE = 0.19  # twice that would be too long for flow
# Between searches. Where walkers overlap, flow cannot tell whose pixels move.
_CROWDED_SECONDS, _BUSY_SECONDS, _QUIET_SECONDS = 0.15, 0.29, 0.99
_CROWDED_OVERLAP = 0.1
_MIN_MOVING_CELLS = 6
_UNEXPLAINED_SHARE = 0.4  # of the moving cells, outside the boxes of those who are seen well
# Leaves, flags and a codec's flicker move while nobody walks, and always in the same cells.
_CLUTTER_MEMORY, _CLUTTER_SHARE = 60.0, 0.1  # seconds, and the share of them in which a cell has moved


class Need(IntEnum):
    NONE = 0
    ROUTINE = 1  # a search where the picture has changed
    URGENT = 2  # a whole search: something moves that the detector sees poorly or not at all


class Demand(NamedTuple):
    """What the tracks ask of the schedule."""

    sure_boxes: Floats = np.empty((0, 4))
    walking_boxes: Floats = np.empty((0, 4))  # of those who have an id
    is_restless: bool = False  # somebody walks, however slowly, or may be about to get an id
    is_trusted: bool = False  # the detector has seen this camera's people well


def step_number(seconds: float) -> int:
    """From the time since the first frame, whose rounding must not matter."""
    return int(seconds / _STEP_SECONDS + 0.01)


class Schedule:
    def __init__(self) -> None:
        self.demand = Demand()
        self.step_time = self._start = self._search_time = math.nan
        self._number, self._has_explained = -1, False
        self._clutter: np.ndarray = np.zeros((0, 0), np.float32)

    def passes_over(self, time: float) -> bool:
        """Whether a frame comes too soon to be looked at. Ask once for each, after the first."""
        before, self._number = self._number, step_number(time - self._start)
        return self._number == before

    def is_calm(self, time: float) -> bool:
        """Whether the tracks' own pace will do for this frame, with no look at its pixels."""
        is_fresh = self._has_explained and time - self.step_time < _CALM_SECONDS
        return is_fresh and self.demand.is_trusted and not self._is_crowded()

    def without_clutter(self, flow: Flow | None) -> Flow | None:
        """What the other methods take, but `note_step`."""
        if flow is None:
            return None
        if self._clutter.shape != flow.moving.shape:
            self._clutter = np.zeros(flow.moving.shape, np.float32)
        return flow._replace(moving=flow.moving & (self._clutter < _CLUTTER_SHARE))

    def is_idle(self, flow: Flow | None, time: float) -> bool:
        """Whether to wait for the next frame. Slow cameras repeat a picture, and slow people need time."""
        return flow is not None and time - self.step_time < _MAX_IDLE and not _is_busy(flow)

    def is_unexplained(self, flow: Flow | None) -> bool:
        if not (flow and _is_busy(flow)):
            return False
        outside = tracking.moving_outside(flow, self.demand.sure_boxes)
        return bool(outside > _UNEXPLAINED_SHARE * np.count_nonzero(flow.moving))

    def need(self, flow: Flow | None, time: float, is_unexplained: bool) -> Need:
        seconds, demand = time - self._search_time, self.demand
        if is_unexplained and not demand.is_trusted:
            return Need.URGENT
        if flow is None or seconds >= _QUIET_SECONDS:
            return Need.ROUTINE
        if seconds >= _BUSY_SECONDS:
            return Need(demand.is_restless or _is_busy(flow))
        if seconds >= _CROWDED_SECONDS:
            return Need(is_unexplained or self._is_crowded())
        return Need.NONE

    def note_step(self, time: float, flow: Flow | None, is_searched: bool, is_unexplained: bool) -> None:
        self._has_explained = is_searched and not is_unexplained
        if math.isnan(self._start):
            self._start, self._number = time, 0
        if flow and not self.demand.is_restless:
            self._clutter += (time - self.step_time) / _CLUTTER_MEMORY * (flow.moving - self._clutter)
        self.step_time = time
        self._search_time = time if is_searched else self._search_time

    def _is_crowded(self) -> bool:
        return tracking.any_overlap(self.demand.walking_boxes, _CROWDED_OVERLAP)


def _is_busy(flow: Flow) -> bool:
    return bool(np.count_nonzero(flow.moving) >= _MIN_MOVING_CELLS)
