"""Reference: histograms of oriented gradients, in integers.

Dalal and Triggs split each pixel's vote between the two nearest of nine directions. Here that needs no
angle. For a gradient g, |g x u| is linear in u except where u passes g, so a second difference over three
neighbouring directions is zero unless g lies between the outer two. What is left is g's share along the
middle one, by the parallelogram rule. Being linear, the difference can wait until pixels are summed.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

BINS = 9
CELL = 8
QUARTER = 4  # the side of a quarter cell
HALO = QUARTER + 1  # pixels that cells read beyond their own area

# Small integer vectors within 2 degrees of 0, 20, ... 160 degrees.
DIRECTIONS = np.array([(4, 0), (3, 1), (5, 4), (3, 5), (1, 5), (-1, 5), (-3, 5), (-5, 4), (-3, 1)])


def _second_difference_weights() -> NDArray[np.int64]:
    def cross(a: NDArray[np.int64], b: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])

    previous, following = np.roll(DIRECTIONS, 1, axis=0), np.roll(DIRECTIONS, -1, axis=0)
    before, after = cross(previous, DIRECTIONS), cross(DIRECTIONS, following)
    weights = np.stack([after, cross(previous, following), before]) / (before * after)
    return np.rint(weights * np.hypot(*DIRECTIONS.T) / 2 * 2**16).astype(np.int64)


UNMIX = _second_difference_weights()  # (3, 9) in Q16: previous, own and next direction


def quarter_cells(pixels: NDArray[np.uint8]) -> NDArray[np.int64]:
    """(4 rows + 2, 4 columns + 2) grey pixels -> (rows, columns, 9) histograms of 4x4 pixels."""
    gx = cv2.Sobel(pixels, cv2.CV_16S, 1, 0, ksize=1)[1:-1, 1:-1]
    gy = cv2.Sobel(pixels, cv2.CV_16S, 0, 1, ksize=1)[1:-1, 1:-1]
    squares = (gx.shape[0] // QUARTER, QUARTER, gx.shape[1] // QUARTER, QUARTER)
    sums = np.stack(
        [np.abs(gy * x - gx * y).reshape(squares).sum(axis=1).sum(axis=2) for x, y in DIRECTIONS.tolist()],
        axis=-1,
        dtype=np.int64,
    )
    previous = np.roll(sums, 1, axis=-1) * UNMIX[0] >> 16
    following = np.roll(sums, -1, axis=-1) * UNMIX[2] >> 16
    return np.maximum(previous + following - (sums * UNMIX[1] >> 16), 0)


def cells(pixels: NDArray[np.uint8]) -> NDArray[np.int64]:
    """(8 rows + 10, 8 columns + 10) grey pixels -> (rows, columns, 9) cell histograms.

    The weights 1 3 3 1 are Dalal and Triggs's bilinear vote between cells, taken per quarter cell.
    """
    q = quarter_cells(pixels)
    q = q[:-3:2] + 3 * q[1:-2:2] + 3 * q[2:-1:2] + q[3::2] >> 2
    return q[:, :-3:2] + 3 * q[:, 1:-2:2] + 3 * q[:, 2:-1:2] + q[:, 3::2] >> 3
