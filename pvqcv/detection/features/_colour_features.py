"""Reference: the brightness and colour of quarter cells, which histograms of gradients leave out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import YuvImage

from ._pyramid import Axis, Image, View

COLOUR_FEATURES = 3
BLOCK_COLOUR_FEATURES = 4 * COLOUR_FEATURES
MAX_COLOUR_FEATURE = 127
_EXPOSURE_STEP, _EXPOSURE_SAMPLES = 4, 128
# BT.601 in Q8, by whether the range is full: black, luma's gain, and blue, green and red from U and from V.
_YUV = {False: (16, 298, (516, -100, 0), (0, -208, 409)), True: (0, 256, (454, -88, 0), (0, -183, 359))}


class Exposure(NamedTuple):
    mean: int
    contrast: int  # the mean distance from it


def colour_features(
    image: Image, view: View, rows: int, columns: int, exposure: Exposure | None = None
) -> NDArray[np.int64]:
    """(rows, columns, 3) from four source pixels each.

    Brightness is relative to the exposure, which is the view's own unless given, and blue and red are
    relative to green and to its mean, so that lighting matters little. A grey image has no blue or red.
    """
    light, blue, red = _samples(image, view, rows, columns, 1)
    mean, contrast = exposure or _exposure(light)
    light_gain, colour_gain = (1 << 17) // (contrast + 16), (1 << 20) // (mean + 128)
    colours = np.dstack([(light - mean) * light_gain, blue * colour_gain, red * colour_gain])
    return (colours >> 12).clip(-MAX_COLOUR_FEATURE, MAX_COLOUR_FEATURE)


def exposure_step(rows: int, columns: int) -> int:
    """Between the quarter cells that are sampled."""
    step = _EXPOSURE_STEP
    while max(rows, columns) > step * _EXPOSURE_SAMPLES:
        step *= 2
    return step


def level_exposure(image: Image, view: View, rows: int, columns: int) -> Exposure:
    """From a sample of a whole level's quarter cells."""
    step = exposure_step(rows, columns)
    return _exposure(_samples(image, view, -(-rows // step), -(-columns // step), step)[0])


def _exposure(light: NDArray[np.int64]) -> Exposure:
    mean = light.sum().item() // light.size
    return Exposure(mean, np.abs(light - mean).sum().item() // light.size)


def _samples(image: Image, view: View, rows: int, columns: int, step: int) -> tuple[NDArray[np.int64], ...]:
    """Brightness, blue less green and red less green, of every `step`-th quarter cell."""
    y = _positions(view.down, view.octave, rows, step).clip(0, image.shape[0] - 1)
    x = _positions(view.across, view.octave, columns, step).clip(0, image.shape[1] - 1)
    pixels = image.y if isinstance(image, YuvImage) else image
    sums = pixels[np.ix_(y, x)].reshape(rows, 2, columns, 2, -1).sum(axis=(1, 3), dtype=np.int64)
    if isinstance(image, YuvImage):
        black, gain, from_u, from_v = _YUV[image.full_range]
        down, across = image.chroma_shifts
        first = np.ix_(y[::2] >> down, x[::2] >> across)
        u, v = (4 * plane[first][..., None].astype(np.int64) - 512 for plane in (image.u, image.v))
        sums = ((sums - 4 * black) * gain + u * from_u + v * from_v >> 8).clip(0, 4 * 255)
    blue, green, red = np.moveaxis(sums[..., :3] if sums.shape[2] > 1 else sums.repeat(3, axis=-1), -1, 0)
    return blue + 2 * green + red >> 2, blue - green, red - green


def _positions(axis: Axis, octave: int, quarters: int, step: int) -> NDArray[np.int64]:
    in_view = (4 * step * np.arange(quarters, dtype=np.int64)[:, None] + (2, 4)).ravel() - axis.border
    return (axis.start * axis.size + in_view * axis.span << octave) // axis.size
