"""How dark and how grey a picture is, and its brightened and inverted copies."""

import math
from functools import lru_cache
from typing import TypeVar

import cv2
import numpy as np

from pvqcv.core._internal import YuvImage

from .features._pyramid import Pixels

AnyImage = TypeVar("AnyImage", Pixels, YuvImage)

DARK = 0.3
_TARGET = 0.42
_SAMPLES = 24  # along each side
_MAX_TINT = 2  # the mean difference between a grey picture's channels, which compression leaves
_BLACK, _SPAN = 16, 219  # of luma in limited range
_LEVELS = np.arange(256)


def brightness(image: Pixels | YuvImage) -> float:
    """The mean grey of a sparse sample, from 0 to 1."""
    if isinstance(image, YuvImage):
        black, span = _luma_range(image)
        return min(max((cv2.mean(_sample(image.y))[0] - black) / span, 0), 1)
    blue, green, red, _ = cv2.mean(_sample(image))
    return (blue if image.ndim == 2 else 0.114 * blue + 0.587 * green + 0.299 * red) / 255


def is_grey(image: Pixels | YuvImage) -> bool:
    if isinstance(image, YuvImage):
        tint = np.abs(np.stack([_sample(image.u), _sample(image.v)]).astype(np.int16) - 128)
        return bool(2 * tint.sum() <= _MAX_TINT * tint.size)
    if image.ndim == 2:
        return True
    tint = np.abs(np.diff(_sample(image)[..., :3].astype(np.int16)))
    return bool(tint.sum() <= _MAX_TINT * tint.size)


def brightened(image: AnyImage, brightness: float) -> AnyImage:
    """With the gamma that lifts a mean of `brightness` to the target. It never darkens."""
    level = max(round(255 * brightness), 4)
    if level >= 255 * _TARGET:
        return image
    if not isinstance(image, YuvImage):
        return _mapped(image, _gamma_tables(level, 0, 255)[0])
    luma, chroma = _gamma_tables(level, *_luma_range(image))
    return YuvImage(
        _mapped(image.y, luma), _mapped(image.u, chroma), _mapped(image.v, chroma), image.full_range
    )


def inverted(image: AnyImage) -> AnyImage:
    """The negative. A fourth channel is not kept, as no search reads it."""
    if not isinstance(image, YuvImage):
        return np.invert(image)
    black, span = _luma_range(image)
    luma, chroma = _as_table(2 * black + span - _LEVELS), _as_table(256 - _LEVELS)
    return YuvImage(
        _mapped(image.y, luma), _mapped(image.u, chroma), _mapped(image.v, chroma), image.full_range
    )


def _sample(pixels: Pixels) -> Pixels:
    down, across = (max(side // _SAMPLES, 1) for side in pixels.shape[:2])
    return pixels[down // 2 :: down, across // 2 :: across]


def _luma_range(image: YuvImage) -> tuple[int, int]:
    return (0, 255) if image.full_range else (_BLACK, _SPAN)


@lru_cache(maxsize=256)
def _gamma_tables(level: int, black: int, span: int) -> tuple[Pixels, Pixels]:
    """For luma, and for chroma, which grows by the curve's slope at the mean."""
    gamma = math.log(_TARGET) / math.log(level / 255)
    luma = black + span * ((_LEVELS - black) / span).clip(0, 1) ** gamma
    return _as_table(luma), _as_table(128 + (_LEVELS - 128) * gamma * _TARGET * 255 / level)


def _as_table(values: np.ndarray) -> Pixels:
    return np.rint(values).clip(0, 255).astype(np.uint8)


def _mapped(pixels: Pixels, table: Pixels) -> Pixels:
    return np.asarray(cv2.LUT(pixels, table), np.uint8)
