"""The pyramid levels that a frame is searched at."""

from collections.abc import Sequence
from dataclasses import replace

from pvqcv.core._internal import real_number, whole_number
from pvqcv.detection._internal import (
    DenseLevel,
    Detector,
    Level,
    Model,
    SvmSettings,
    dense_level,
    plan_windows,
    svm_windows,
)


def check_frame(width: int, height: int) -> None:
    whole_number(width, "width", 8, 1 << 16)
    whole_number(height, "height", 8, 1 << 16)


def plan_levels(
    model: Model,
    height: int,
    width: int,
    min_height: float | None = None,
    max_height: float | None = None,
    scales: Sequence[float] | None = None,
) -> list[Level]:
    """The software's own levels."""
    if scales is None:
        detector = Detector(model, min_height, max_height, threads=1)  # type: ignore[arg-type]
        levels = svm_windows(detector, height, width).levels
        if not levels:
            raise ValueError(f"a {width}x{height} frame holds no person of the heights asked for")
        return levels
    if min_height is not None or max_height is not None:
        raise ValueError("give either scales or heights, not both")
    if not len(scales):
        raise ValueError("scales is empty")
    return [_level_at(model.settings, height, width, scale) for scale in scales]


def dense_levels(model: Model, height: int, width: int) -> list[DenseLevel]:
    """Those that the dense network reads whole, whatever is in the frame."""
    if not model.dense:
        raise ValueError("this model has no dense network; `add-only` has one")
    levels = [level for scale in model.dense.scales if (level := dense_level(scale, height, width))]
    if not levels:
        raise ValueError(f"a {width}x{height} frame is too narrow for the dense network")
    return levels


def _level_at(settings: SvmSettings, height: int, width: int, scale: float) -> Level:
    real_number(scale, "each scale", 1e-4, 16)
    person = settings.object_height / scale
    levels = plan_windows(replace(settings, scale_offset=0), height, width, person, person).levels
    if not levels:
        raise ValueError(f"at scale {scale:g}, a {width}x{height} frame is smaller than the window")
    return levels[0]
