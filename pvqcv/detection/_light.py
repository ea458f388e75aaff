"""How dark and how grey a picture is, and its brightened and inverted copies, all in integers."""

from functools import lru_cache
from typing import TypeVar, cast

import cv2
import numpy as np

from pvqcv.core._internal import YuvImage

from .features._pyramid import GREY_WEIGHTS, Image, Pixels

SameImage = TypeVar("SameImage", bound=Image)

_SAMPLES = 24  # along each side
_MAX_TINT = 2  # the mean difference between a grey picture's channels, which compression leaves
_MIN_MEAN = 24  # a darker picture gets no more gain, which would make people of its noise
_BLACK, _SPAN = 16, 219  # of luma in limited range
_LEVELS = np.arange(256)
_BLUE, _GREEN, _RED = GREY_WEIGHTS.tolist()


def sample_step(pixels: Pixels, count: int) -> tuple[int, int]:
    """Down and across, for at least `count` samples each way where there are so many."""
    return max(pixels.shape[0] // count, 1), max(pixels.shape[1] // count, 1)


def mean_grey(image: Image) -> int:
    """Of a sparse sample, from 0 to 255."""
    sample = _sample(image.y if isinstance(image, YuvImage) else image)
    if not (count := sample.shape[0] * sample.shape[1]):
        return 0
    first, green, red, _ = map(int, cv2.sumElems(sample))
    if isinstance(image, YuvImage):
        black, span = _luma_range(image)
        return min(max(255 * (first - black * count) // (span * count), 0), 255)
    return (
        first // count if sample.ndim == 2 else (_BLUE * first + _GREEN * green + _RED * red >> 15) // count
    )


def highlight_grey(image: Image) -> int:
    """The 90th percentile of the same sample, from 0 to 255."""
    sample = _sample(image.y if isinstance(image, YuvImage) else image)
    greys = np.sort(sample if sample.ndim == 2 else sample[..., :3] @ GREY_WEIGHTS >> 15, axis=None)
    black, span = _luma_range(image)
    return min(max(255 * (int(greys[9 * len(greys) // 10]) - black) // span, 0), 255)


def is_grey(image: Image) -> bool:
    if isinstance(image, YuvImage):
        tint = np.abs(np.stack([_sample(image.u), _sample(image.v)]).astype(np.int16) - 128)
        return bool(2 * tint.sum() <= _MAX_TINT * tint.size)
    if image.ndim == 2:
        return True
    tint = np.abs(np.diff(_sample(image)[..., :3].astype(np.int16)))
    return bool(tint.sum() <= _MAX_TINT * tint.size)


def tone_mapped(image: SameImage, mean: int, target: int) -> SameImage:
    """With the curve kx / (1 + (k - 1)x) that lifts `mean` to `target`. It never darkens.

    Unlike a gamma it is exact in integers, and its slope at black is finite, which spares the noise there.
    """
    mean = max(mean, _MIN_MEAN)
    if target <= mean:
        return image
    return _mapped(image, *_tone_tables(mean, target, *_luma_range(image)))


def inverted(image: SameImage) -> SameImage:
    """The negative. A fourth channel is inverted too, as no search reads it."""
    black, span = _luma_range(image)
    return _mapped(image, _as_table(2 * black + span - _LEVELS), _as_table(256 - _LEVELS))


def _sample(pixels: Pixels) -> Pixels:
    down, across = sample_step(pixels, _SAMPLES)
    return pixels[down // 2 :: down, across // 2 :: across]


def _luma_range(image: Image) -> tuple[int, int]:
    """Black, and the steps from there to white."""
    return (_BLACK, _SPAN) if isinstance(image, YuvImage) and not image.full_range else (0, 255)


@lru_cache(maxsize=256)
def _tone_tables(mean: int, target: int, black: int, span: int) -> tuple[Pixels, Pixels]:
    """For luma, and for chroma, which grows by the curve's slope at the mean."""
    light = (_LEVELS - black).clip(0, span)
    lifted, rest = target * (255 - mean) * light, mean * (255 - target) * (span - light)
    luma = black + _rounded(span * lifted, lifted + rest)
    chroma = 128 + _rounded((_LEVELS - 128) * target * (255 - target), mean * (255 - mean))
    return _as_table(luma), _as_table(chroma)


def _rounded(numerator: np.ndarray, denominator: np.ndarray | int) -> np.ndarray:
    return np.asarray((2 * numerator + denominator) // (2 * denominator))


def _as_table(values: np.ndarray) -> Pixels:
    return np.asarray(values.clip(0, 255), np.uint8)


def _mapped(image: SameImage, luma: Pixels, chroma: Pixels) -> SameImage:
    """Every channel of an array takes luma's table."""

    def look_up(pixels: Pixels, table: Pixels) -> Pixels:
        return np.asarray(cv2.LUT(pixels, table), np.uint8) if pixels.size else pixels

    mapped: Image
    if isinstance(image, YuvImage):
        planes = look_up(image.y, luma), look_up(image.u, chroma), look_up(image.v, chroma)
        mapped = YuvImage(*planes, image.full_range)
    else:
        mapped = look_up(image, luma)
    return cast(SameImage, mapped)
