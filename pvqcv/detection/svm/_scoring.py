"""Reference: the linear SVM on PVQ blocks (paper eq. 6)."""

import numpy as np
from numpy.typing import NDArray

from ..features._blocks import SCALE_BITS, Blocks


def window_scores(blocks: Blocks, weights: NDArray[np.int8]) -> NDArray[np.int16]:
    """Score every window in a grid of blocks, with (window rows, window columns, 36) weights."""
    rows = blocks.scales.shape[0] - weights.shape[0] + 1
    columns = blocks.scales.shape[1] - weights.shape[1] + 1
    # The kernels add one weight per pulse (eq. 4). These products are the same integers, and exact in floats.
    dots = np.tensordot(weights.astype(np.float32), blocks.pulses.astype(np.float32), axes=(2, 2))
    terms = dots.astype(np.int32)
    terms *= blocks.scales
    terms += 1 << SCALE_BITS - 1
    terms >>= SCALE_BITS
    scores = np.zeros((rows, columns), np.int32)
    for y, x in np.ndindex(weights.shape[:2]):
        scores += terms[y, x, y : y + rows, x : x + columns]
    return scores.astype(np.int16)


def largest_score(weights: NDArray[np.number]) -> float:
    """A bound on any window's score, since no feature is longer than 1. It must fit in 16 bits."""
    lengths = np.linalg.norm(weights.astype(np.float64), axis=-1)
    return float((1.02 * lengths + 1).sum())  # with room for rounding
