"""Reference: the brightness and colour of a crop's quarter cells, which histograms of gradients leave out."""

import numpy as np
from numpy.typing import NDArray

from ._pyramid import Axis, Pixels, View

COLOUR_FEATURES = 3
BLOCK_COLOUR_FEATURES = 4 * COLOUR_FEATURES
MAX_COLOUR_FEATURE = 127


def colour_features(image: Pixels, view: View, rows: int, columns: int) -> NDArray[np.int64]:
    """(rows, columns, 3) from four source pixels each.

    Brightness is relative to the crop's mean and contrast, and blue and red are relative to green and to
    the crop's brightness, so that exposure matters little. A grey image has no blue or red.
    """
    samples = image.take(_positions(view.down, view.octave, rows), axis=0, mode="clip")
    samples = samples.take(_positions(view.across, view.octave, columns), axis=1, mode="clip")
    sums = samples.reshape(rows, 2, columns, 2, -1).sum(axis=(1, 3), dtype=np.int64)
    blue, green, red = np.moveaxis(sums[..., :3] if image.ndim == 3 else sums.repeat(3, axis=-1), -1, 0)
    light = blue + 2 * green + red >> 2
    mean = light.sum() // light.size
    contrast = np.abs(light - mean).sum() // light.size
    light_gain, colour_gain = (1 << 17) // (contrast + 16), (1 << 20) // (mean + 128)
    colours = np.dstack(
        [(light - mean) * light_gain, (blue - green) * colour_gain, (red - green) * colour_gain]
    )
    return (colours >> 12).clip(-MAX_COLOUR_FEATURE, MAX_COLOUR_FEATURE)


def _positions(axis: Axis, octave: int, quarters: int) -> NDArray[np.int64]:
    in_crop = 2 + 2 * np.arange(2 * quarters, dtype=np.int64)
    return (axis.start * axis.size + in_crop * axis.span << octave) // axis.size
