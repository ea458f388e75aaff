"""What each branch of a model searches in a frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from .._boxes import Rectangle
from ..dense._levels import MAX_LEVEL_PIXELS, DenseLevel, DenseScale, dense_level, level_around
from ..model._model import DenseBranch, Model
from ..svm._window_plan import WindowPlan, check_size, plan_windows

_AUTOMATIC_HEIGHTS = (48, 96)
_HEIGHT_SLACK = 1.1  # as a box is never exactly as tall as its object
_MIN_DENSE_SIDE = 24  # pixels; enlarging less would only invent detail
_DENSE_WINDOWS_PER_BLOCK = 2  # SVM windows that take about as long as a block of the dense network
_MIN_HINT_HEIGHT = 24  # pixels of a level; smaller objects may leave no hint on it
_HINTED_HEIGHT = 120  # pixels of the frame, from which objects leave one even without `min_height`


class ZoomLevel(NamedTuple):
    level: DenseLevel
    scale: DenseScale
    is_whole: bool  # since objects are wanted that the level before cannot hint at


@dataclass(frozen=True, eq=False)
class FramePlan:
    windows: WindowPlan
    dense: tuple[DenseLevel | None, ...]  # for each of the model's scales
    heights: tuple[float, float]  # of the boxes that a model with a dense network reports
    svm_heights: tuple[tuple[float, float], ...]  # the ranges that the SVM searches
    zoom: float  # pixels of the finest of `dense`, per source pixel
    zoom_levels: tuple[ZoomLevel, ...]
    width: int
    sure_evidence: float  # from which a cluster gets no closer look
    max_hint_size: float  # in pixels of the finest of `dense`

    @cached_property
    def octave_count(self) -> int:
        levels = *self.dense, *(each.level for each in self.zoom_levels)
        return max([self.windows.octave_count, *(level.view.octave + 1 for level in levels if level)])

    @cached_property
    def work(self) -> int:
        """In SVM windows."""
        levels = *self.dense, *(each.level for each in self.zoom_levels if each.is_whole)
        blocks = sum(level.rows * level.columns for level in levels if level)
        return self.windows.window_count + _DENSE_WINDOWS_PER_BLOCK * blocks


def svm_min_height(frame_height: int, min_height: float | None, max_height: float) -> float:
    low, high = _AUTOMATIC_HEIGHTS
    return min(max(frame_height / 10, low), high, max_height) if min_height is None else min_height


@lru_cache(maxsize=32)
def plan_frame(
    model: Model,
    height: int,
    width: int,
    min_height: float | None,
    max_height: float,
    region: Rectangle | None,
) -> FramePlan:
    """Without `min_height`, the dense network finds all that it can."""
    heights = (min_height or 0) / _HEIGHT_SLACK, max_height * _HEIGHT_SLACK
    svm_heights = svm_min_height(height, min_height, max_height), max_height
    ranges: Sequence[tuple[float, float]] = [svm_heights]
    zoom_levels: tuple[ZoomLevel, ...] = ()
    dense: list[DenseLevel | None] = [None] * len(model.dense.scales) if model.dense else []
    zoom = sure_evidence = max_hint_size = 0.0
    if (branch := model.dense) and min(height, width) >= _MIN_DENSE_SIDE:
        for number, scale in enumerate(branch.scales):
            wanted = scale.max_size > heights[0] * scale.zoom(height, width)
            level = dense_level(scale, height, width) if wanted else None
            # The coarsest level stays whole, as its objects can reach anywhere.
            dense[number] = level_around(level, region) if level and region and number else level
        zoom = branch.scales[-1].zoom(height, width)
        low, high = (limit / zoom for limit in branch.svm_gap)
        zoom_levels = _zoom_levels(branch, height, width, min_height, region)
        ranges = _without(*svm_heights, low / 2 ** len(zoom_levels), high)
        if rule := branch.zoom:
            sure_evidence, max_hint_size = rule.sure_logit - branch.fusion.min_logit, rule.max_size / 2
    check_size(height, width, 1)
    levels = [
        level for limits in ranges for level in plan_windows(model.settings, height, width, *limits).levels
    ]
    windows = WindowPlan(model.settings, levels)
    return FramePlan(
        windows.within([region]) if region else windows,
        tuple(dense),
        heights,
        tuple(ranges),
        zoom,
        zoom_levels,
        width,
        sure_evidence,
        max_hint_size,
    )


def _zoom_levels(
    branch: DenseBranch, height: int, width: int, min_height: float | None, region: Rectangle | None
) -> tuple[ZoomLevel, ...]:
    """Each has twice the sides of the one before, so a larger frame gets more of them."""
    levels, scale = [], branch.scales[-1]
    while branch.zoom and 4 * scale.pixels <= MAX_LEVEL_PIXELS:
        zoom = scale.zoom(height, width)
        is_whole = (min_height or _HINTED_HEIGHT) * zoom < _MIN_HINT_HEIGHT
        may_pay = (
            2 * zoom <= branch.zoom.max_enlargement and (min_height or 0) * 2 * zoom < branch.zoom.max_size
        )
        scale = replace(scale, pixels=4 * scale.pixels)
        level = dense_level(scale, height, width) if is_whole or may_pay else None
        if not (level := level_around(level, region) if level and region else level):
            break
        levels.append(ZoomLevel(level, scale, is_whole))
    return tuple(levels)


def _without(low: float, high: float, gap_low: float, gap_high: float) -> list[tuple[float, float]]:
    if gap_high <= gap_low:
        return [(low, high)]
    below = [(low, min(high, gap_low))] if low < gap_low else []
    return below + ([(max(low, gap_high), high)] if gap_high <= high else [])
