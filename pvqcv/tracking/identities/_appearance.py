"""What a person looks like, as a unit vector of 60 floats.

The vector holds histograms of luma and both chromas, for three bands of the box. Their square roots are
taken, so that the cosine of two vectors is the histograms' Bhattacharyya coefficient. A PVQ code of
it saves no time on so few vectors, and its rounding costs ids.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import YuvImage

from .._arguments import Floats

# Where the bins of Y, Cr and Cb part, in full range. Most clothes are dark, and nearly grey.
_EDGES = ((24, 40, 60, 85, 115, 150, 195), (120, 126, 131, 137, 148), (112, 120, 126, 131, 137))
_BANDS, _BAND_ROWS, _COLUMNS = 3, 8, 8
_BAND_BINS = sum(len(edges) + 1 for edges in _EDGES)
_IS_LUMA = np.arange(_BAND_BINS) <= len(_EDGES[0])
# Without colour, as from a night camera, luma must count for more.
GREY_WEIGHTS = np.where(_IS_LUMA, 1.8, 0.6)

DIMENSIONS = _BANDS * _BAND_BINS


def _sampling() -> Floats:
    """The matrix that turns a box into its samples' x and y. Its sides and ends are mostly background."""
    rows = _BANDS * _BAND_ROWS
    row, column = np.indices((rows, _COLUMNS)).reshape(2, -1) + 0.5
    across, down = 0.25 + 0.5 * column / _COLUMNS, 0.1 + 0.8 * row / rows
    matrix = np.zeros((4, len(across), 2))
    matrix[::2, :, 0], matrix[1::2, :, 1] = (1 - across, across), (1 - down, down)
    return matrix.reshape(4, -1)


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


_SAMPLING = _sampling()
BIN_TABLES = {full_range: _bin_table(full_range) for full_range in (False, True)}


def describe(image: NDArray[np.uint8] | YuvImage, boxes: Floats) -> Floats:
    """The (n, DIMENSIONS) unit vectors of one or more boxes. A box costs the same whatever its size."""
    bands = len(boxes) * _BANDS
    samples = _ycrcb_at(image, (boxes @ _SAMPLING).astype(np.float32).reshape(bands, -1, 2))
    table = BIN_TABLES[not isinstance(image, YuvImage) or image.full_range]
    bins = cv2.LUT(samples, table).reshape(bands, -1) + np.arange(0, bands * _BAND_BINS, _BAND_BINS)[:, None]
    shares = np.bincount(bins.ravel(), minlength=bands * _BAND_BINS).reshape(bands, -1) / (
        bins.shape[1] * _BANDS
    )
    if cv2.inRange(samples, (0, 127, 127), (255, 129, 129)).all():
        shares *= GREY_WEIGHTS
    return np.sqrt(shares).reshape(len(boxes), DIMENSIONS)


def whole_frame(height: int, width: int) -> list[float]:
    """The box whose samples are spread over all of a frame."""
    return [-0.5 * width, -0.125 * height, 1.5 * width, 1.125 * height]


def unit_vectors(vectors: Floats) -> Floats:
    """A null vector stays null."""
    return vectors / np.sqrt(np.einsum("ij,ij->i", vectors, vectors) + 1e-30)[:, None]


def _ycrcb_at(image: NDArray[np.uint8] | YuvImage, points: NDArray[np.float32]) -> np.ndarray:
    if isinstance(image, YuvImage):
        subsampled = points * np.exp2(np.negative(image.chroma_shifts[::-1]), dtype=np.float32)
        return cv2.merge(
            [_sample(image.y, points), _sample(image.v, subsampled), _sample(image.u, subsampled)]
        )
    pixels = _sample(image, points)
    return cv2.cvtColor(cv2.merge([pixels] * 3) if image.ndim == 2 else pixels, cv2.COLOR_BGR2YCrCb)


def _sample(plane: NDArray[np.uint8], points: NDArray[np.float32]) -> np.ndarray:
    """The nearest pixels. With `cv2.remap`, OpenCV 5.1 gave other samples from call to call."""
    height, width = plane.shape[:2]
    x, y = (points[..., n].clip(0, side - 1).astype(np.intp) for n, side in enumerate((width, height)))
    if plane.flags.c_contiguous:  # then `take` is quicker
        return plane.reshape(height * width, *plane.shape[2:]).take(y * width + x, axis=0)
    return np.ascontiguousarray(plane[y, x])
