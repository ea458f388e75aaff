"""Reference: 2x2 blocks of cells, PVQ encoded in place of normalisation (paper VI)."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._cells import BINS

BLOCK_BINS = 4 * BINS
MAX_PULSES = 126
SCALE_BITS = 15
_L2HYS_STEPS = 255


class Blocks(NamedTuple):
    """A grid of features. Each stands for `pulses * scale / 2**15`, a vector of length 1 or less."""

    pulses: NDArray[np.uint8]  # (rows, columns, 36)
    scales: NDArray[np.uint16]  # (rows, columns)

    def decode(self) -> NDArray[np.float32]:
        return self.pulses * (self.scales[..., None] * np.float32(2**-SCALE_BITS))


def join_cells(cells: NDArray[np.integer]) -> NDArray[np.integer]:
    """(rows, columns, 9) cells -> (rows - 1, columns - 1, 36) overlapping blocks."""
    return np.concatenate([cells[:-1, :-1], cells[:-1, 1:], cells[1:, :-1], cells[1:, 1:]], axis=-1)


@cache
def inverse_norms(k: int) -> NDArray[np.uint16]:
    """The paper's look-up table: 1 / |y| in Q15, by the sum of squared pulses. A null block gets 0."""
    table = np.zeros(k * k + 1, np.uint16)
    table[1:] = np.rint((2**SCALE_BITS - 1) / np.sqrt(np.arange(1, k * k + 1)))
    table.flags.writeable = False
    return table


def _apply_gain_floor(
    scales: NDArray[np.integer] | int, total: NDArray[np.int64], gain_floor_bits: int
) -> NDArray[np.uint16]:
    """Fade out blocks whose gain is under 2**gain_floor_bits, or noise on a flat wall would be a feature."""
    return (scales * np.minimum(total, 1 << gain_floor_bits) >> gain_floor_bits).astype(np.uint16)


def encode_blocks(histograms: NDArray[np.integer], k: int, gain_floor_bits: int) -> Blocks:
    """Put each block on P(36, k) by rounding its running sum, scaled to end at k.

    That takes one pass and no search. It is not always the closest point, but it is unbiased, and a
    bin's rounding error moves to the next bin, whose weight is usually much the same.
    """
    running = np.cumsum(histograms, axis=-1, dtype=np.int64)
    total = running[..., -1]
    step = (k << 24) // np.maximum(total, 1)
    placed = (running * step[..., None] >> 16) + 128 >> 8
    pulses = np.diff(placed, axis=-1, prepend=0)
    scales = inverse_norms(k)[(pulses * pulses).sum(axis=-1)]
    return Blocks(pulses.astype(np.uint8), _apply_gain_floor(scales, total, gain_floor_bits))


def normalise_blocks(histograms: NDArray[np.integer], gain_floor_bits: int) -> Blocks:
    """The control: Dalal and Triggs's L2-Hys, held to 8 bits so that the same scorer reads it."""
    values = histograms.astype(np.float32)

    def lengths() -> NDArray[np.float32]:
        return np.sqrt(np.maximum(np.einsum("...i,...i", values, values), np.float32(1e-6)))[..., None]

    values = np.minimum(values, np.float32(0.2) * lengths())
    steps = np.rint(values * (np.float32(_L2HYS_STEPS) / lengths())).astype(np.uint8)
    total = histograms.sum(axis=-1, dtype=np.int64)
    return Blocks(steps, _apply_gain_floor(2**SCALE_BITS // _L2HYS_STEPS, total, gain_floor_bits))
