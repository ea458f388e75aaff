"""What each branch of a model searches in a frame."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ._dense_plan import DenseLevel, dense_level, level_around
from ._model import Model
from ._nms import Rectangle
from ._plan import Plan, check_size, plan_frame

_AUTOMATIC_HEIGHTS = (48, 96)
_HEIGHT_SLACK = 1.1  # as a box is never exactly as tall as its object
_MIN_DENSE_SIDE = 24  # pixels; enlarging less would only invent detail
_DENSE_WINDOWS_PER_BLOCK = 2  # SVM windows that take about as long as a block of the dense network


class FramePlan(NamedTuple):
    windows: Plan
    dense: tuple[DenseLevel | None, ...]  # for each of the model's scales
    heights: tuple[float, float]  # of the boxes that a model with a dense network reports
    svm_heights: tuple[tuple[float, float], ...]  # the ranges that the SVM searches
    zoom: float  # pixels of the finest dense level, per source pixel

    @property
    def octave_count(self) -> int:
        return max([self.windows.octave_count, *(level.view.octave + 1 for level in self.dense if level)])

    @property
    def work(self) -> int:
        """In SVM windows."""
        blocks = sum(level.rows * level.columns for level in self.dense if level)
        return self.windows.window_count + _DENSE_WINDOWS_PER_BLOCK * blocks


def svm_min_height(frame_height: int, min_height: float | None, max_height: float) -> float:
    low, high = _AUTOMATIC_HEIGHTS
    return min(max(frame_height / 10, low), high, max_height) if min_height is None else min_height


@lru_cache(maxsize=32)
def plan_search(
    model: Model,
    height: int,
    width: int,
    min_height: float | None,
    max_height: float,
    region: Rectangle | None,
) -> FramePlan:
    """Without `min_height`, the dense network finds all that it can."""
    heights = (min_height or 0) / _HEIGHT_SLACK, max_height * _HEIGHT_SLACK
    min_height = svm_min_height(height, min_height, max_height)
    ranges: Sequence[tuple[float, float]] = [(min_height, max_height)]
    dense: list[DenseLevel | None] = []
    zoom = 0.0
    if (branch := model.dense) and min(height, width) >= _MIN_DENSE_SIDE:
        for number, scale in enumerate(branch.scales):
            wanted = scale.max_size > heights[0] * scale.zoom(height, width)
            level = dense_level(scale, height, width) if wanted else None
            # The coarsest level stays whole, as its objects can reach anywhere.
            dense.append(level_around(level, region) if level and region and number else level)
        zoom = branch.scales[-1].zoom(height, width)
        low, high = (limit / zoom for limit in branch.svm_gap)
        ranges = _without(min_height, max_height, low, high)
    check_size(height, width, 1)
    levels = [
        level for limits in ranges for level in plan_frame(model.settings, height, width, *limits).levels
    ]
    windows = Plan(model.settings, levels)
    return FramePlan(
        windows.within([region]) if region else windows, tuple(dense), heights, tuple(ranges), zoom
    )


def _without(low: float, high: float, gap_low: float, gap_high: float) -> list[tuple[float, float]]:
    if gap_high <= gap_low:
        return [(low, high)]
    below = [(low, min(high, gap_low))] if low < gap_low else []
    return below + ([(max(low, gap_high), high)] if gap_high <= high else [])
