"""Reference: the integers that the processors of the paper's figs. 6 and 7 give."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import SCALE_BITS, Pixels, encode_blocks

from ._layout import ALPHA_FRACTION
from ._processor_layout import BLOCK_AREA, BLOCK_SIDE, COEFFICIENT_FRACTION, DCT_FRACTION, dct_matrix

Integers = NDArray[np.int64]


class Codes(NamedTuple):
    pulses: Integers
    scales: Integers  # 1 / |y| in Q15, or 0 for a null vector


def encode_signed(vectors: Integers, k: int) -> Codes:
    """The detector's encoder on the magnitudes, with the signs put back."""
    pulses, scales = encode_blocks(abs(vectors), k, 0)
    return Codes(np.sign(vectors) * pulses.astype(np.int64), scales.astype(np.int64))


def _rounded(values: Integers, bits: int) -> Integers:
    return values + (1 << bits - 1) >> bits


def transform(frame: Pixels) -> Integers:
    """The (rows, columns, 64) coefficients of a frame's blocks, column by column, with 2 fraction bits."""
    rows, columns = (side // BLOCK_SIDE for side in frame.shape)
    blocks = frame.reshape(rows, BLOCK_SIDE, columns, BLOCK_SIDE).swapaxes(1, 2)
    across = _rounded(blocks @ dct_matrix().T, DCT_FRACTION - COEFFICIENT_FRACTION)
    return _rounded(across.swapaxes(2, 3) @ dct_matrix().T, DCT_FRACTION).reshape(rows, columns, BLOCK_AREA)


def coded_blocks(frame: Pixels, k: int) -> Integers:
    """Eq. 11: each block's 63 AC coefficients and then its DC, as they are coded, with 4 fraction bits."""
    dc, ac = np.split(transform(frame), [1], axis=-1)
    pulses, scales = encode_signed(ac, k)
    gains = np.vectorize(math.isqrt)((ac * ac).sum(axis=-1))
    alphas = gains * scales >> SCALE_BITS + COEFFICIENT_FRACTION - ALPHA_FRACTION
    return np.dstack([pulses * alphas[..., None], _rounded(dc, COEFFICIENT_FRACTION) << ALPHA_FRACTION])


def kernel_table(kernel: NDArray[np.floating], down: int, across: int) -> Integers:
    """Fig. 5: (4, 64) weights for an 8x8 kernel that starts 1 to 8 pixels into the first of four blocks."""
    padded = np.pad(kernel, ((down, BLOCK_SIDE - down), (across, BLOCK_SIDE - across)))
    blocks = padded.reshape(2, BLOCK_SIDE, 2, BLOCK_SIDE).transpose(0, 2, 3, 1)
    basis = dct_matrix() / 2**DCT_FRACTION
    return np.roll(np.rint(basis @ blocks @ basis.T).astype(np.int64).reshape(-1, BLOCK_AREA), -1, axis=1)


def responses(frame: Pixels, tables: Integers, k: int) -> Integers:
    """Eq. 15: (tables, rows, columns), over the four blocks that end in each block. Outside is black."""
    blocks = np.pad(coded_blocks(frame, k), ((1, 0), (1, 0), (0, 0)))
    fours = np.stack([blocks[:-1, :-1], blocks[:-1, 1:], blocks[1:, :-1], blocks[1:, 1:]])
    return np.einsum("tbi,brci->trc", tables, fours)


def best_match(database: Integers, query: Integers, k: int) -> tuple[int, int]:
    """Eq. 20: the first best descriptor's number, and its similarity times |query| in Q15."""
    pulses, scales = encode_signed(database, k)
    similarities = pulses @ query * scales
    return int(similarities.argmax()), int(similarities.max())
