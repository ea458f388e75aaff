"""What a person looks like, as a 16-byte PVQ code (paper section X).

The vector holds histograms of luma and both chromas, for three bands of the box. Their square roots are
taken, so that the cosine of two vectors is the histograms' Bhattacharyya coefficient.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import YuvImage

from ._arguments import Floats

# Where the bins of Y, Cr and Cb part, in full range. Most clothes are dark, and nearly grey.
_EDGES = ((24, 40, 60, 85, 115, 150, 195), (120, 126, 131, 137, 148), (112, 120, 126, 131, 137))
_BANDS, _BAND_ROWS, _COLUMNS = 3, 8, 8
_BAND_BINS = sum(len(edges) + 1 for edges in _EDGES)
_IS_LUMA = np.arange(_BAND_BINS) <= len(_EDGES[0])
_GREY_WEIGHTS = np.where(
    _IS_LUMA, 1.8, 0.6
)  # without colour, as from a night camera, luma must count for more

DIMENSIONS = _BANDS * _BAND_BINS
PULSES = 74  # the most that fit 16 bytes, as no component is negative


def _spread(first: float, last: float, count: int) -> Floats:
    return first + (last - first) * (np.arange(count) + 0.5) / count


# The sides and ends of a box are mostly background.
_ACROSS, _DOWN = _spread(0.25, 0.75, _COLUMNS), _spread(0.1, 0.9, _BANDS * _BAND_ROWS)


def _bin_table(full_range: bool) -> NDArray[np.uint8]:
    """The bin of each value of each channel, as `cv2.LUT` takes it."""
    luma = chroma = np.arange(256.0)
    if not full_range:
        luma, chroma = np.rint((luma - 16) * 255 / 219), np.rint((chroma - 128) * 255 / 224 + 128)
    table, first = np.empty((256, 1, 3), np.uint8), 0
    for channel, (values, edges) in enumerate(zip((luma, chroma, chroma), _EDGES, strict=True)):
        table[:, 0, channel] = first + np.digitize(values, edges)
        first += len(edges) + 1
    return table


_BIN_TABLES = {full_range: _bin_table(full_range) for full_range in (False, True)}


def describe(image: NDArray[np.uint8] | YuvImage, boxes: Floats) -> Floats:
    """The (n, DIMENSIONS) unit vectors of one or more boxes. A box costs the same whatever its size."""
    left, top, right, bottom = boxes.T[:, :, None]
    rows = (top + (bottom - top) * _DOWN).clip(0, image.shape[0] - 1).astype(np.intp)[:, :, None]
    columns = (left + (right - left) * _ACROSS).clip(0, image.shape[1] - 1).astype(np.intp)[:, None, :]
    bands = len(boxes) * _BANDS
    table = _BIN_TABLES[not isinstance(image, YuvImage) or image.full_range]
    samples = _ycrcb_at(image, rows, columns).reshape(bands, -1, 3)
    bins = cv2.LUT(samples, table).reshape(bands, -1)
    counts = np.bincount((bins + _BAND_BINS * np.arange(bands)[:, None]).ravel(), None, bands * _BAND_BINS)
    shares = counts.reshape(bands, _BAND_BINS) / (bins.shape[1] * _BANDS)
    if cv2.inRange(samples, (0, 127, 127), (255, 129, 129)).all():
        shares *= _GREY_WEIGHTS
    return np.sqrt(shares).reshape(len(boxes), DIMENSIONS)


def _ycrcb_at(
    image: NDArray[np.uint8] | YuvImage, rows: NDArray[np.intp], columns: NDArray[np.intp]
) -> np.ndarray:
    if isinstance(image, YuvImage):
        down, across = image.chroma_shifts
        chroma = rows >> down, columns >> across
        return np.stack([image.y[rows, columns], image.v[chroma], image.u[chroma]], axis=-1)
    pixels = image[rows, columns]
    if image.ndim == 2:
        pixels = np.stack([pixels] * 3, axis=-1)
    return cv2.cvtColor(pixels.reshape(len(pixels), -1, pixels.shape[-1]), cv2.COLOR_BGR2YCrCb)
