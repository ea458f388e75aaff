"""Mapping deep samples to 8 bits.

Machine-vision and thermal cameras store 10 to 14 bits, or a narrow band of temperatures, in 16, and their
files do not say so. The high byte of such a picture is nearly flat, so its own range is mapped instead.
"""

import math

import numpy as np

from .._frames import Pixels

_FULL_RANGE = (0.0, 65535.0)
_MIN_FULL_SPAN = 1 << 14  # what 14 bits cannot reach
_MIN_SPAN = 255  # a narrower window would only amplify noise
_SAMPLES = 1 << 16


def is_narrow(high_bytes: Pixels) -> bool:
    """Whether the low bytes of this picture may be needed."""
    low, high = _robust_range(high_bytes)
    return (high - low - 1) * 256 < _MIN_FULL_SPAN


class Window:
    """The range of samples that becomes 0 to 255. It stays put while it fits, or a video would flicker."""

    def __init__(self) -> None:
        self._range: tuple[float, float] | None = None

    def apply(self, samples: np.ndarray) -> Pixels:
        """Map integer samples of any shape."""
        low, high = _robust_range(samples)
        if self._range is None or not _fits(low, high, *self._range):
            self._range = _choose(samples, low, high)
        if self._range == _FULL_RANGE:
            return (samples.clip(0, 0xFFFF) >> 8).astype(np.uint8)
        low, high = self._range
        scaled = samples.astype(np.float32)
        scaled -= low
        scaled *= 255 / (high - low)
        return np.rint(scaled.clip(0, 255, out=scaled), out=scaled).astype(np.uint8)


def _robust_range(samples: np.ndarray) -> tuple[float, float]:
    """The lowest and highest sample, but for outliers such as dead pixels and a flame."""
    step = math.ceil(math.sqrt(samples.size / _SAMPLES))
    low, high = np.percentile(samples[::step, ::step], [1, 99]).tolist()
    span = high - low
    if not span:  # something small on a flat ground
        return float(samples.min()), float(samples.max())
    return max(float(samples.min()), low - span / 2), min(float(samples.max()), high + span / 2)


def _fits(low: float, high: float, window_low: float, window_high: float) -> bool:
    width = window_high - window_low
    is_inside = window_low - width / 8 <= low and high <= window_high + width / 8
    return is_inside and max(high - low, _MIN_SPAN) >= width / 4


def _choose(samples: np.ndarray, low: float, high: float) -> tuple[float, float]:
    if low >= 0 and high <= 0xFFFF:
        if high - low >= _MIN_FULL_SPAN or low == high or _came_from_8_bits(samples):
            return _FULL_RANGE
        if high <= 255:
            return 0, 255
    margin = max(0, _MIN_SPAN - (high - low)) / 2
    return low - margin, high + margin


def _came_from_8_bits(samples: np.ndarray) -> bool:
    low_bytes = samples & 0xFF
    return not low_bytes.any() or bool((low_bytes == samples >> 8).all())
