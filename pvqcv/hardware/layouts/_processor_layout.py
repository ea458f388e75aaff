"""Sizes of the paper's two processors: fig. 6 for convolution, and fig. 7 for keypoints."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import whole_number
from pvqcv.detection._internal import SCALE_BITS

from ._layout import ALPHA_BITS, DC_BITS, OVERLAPPED, encoder_memories
from ._memories import Memory, bits_for, ceil_div

BLOCK_SIDE = 8
BLOCK_AREA = BLOCK_SIDE**2
TABLE_WORDS = OVERLAPPED * BLOCK_AREA  # the transformed weights of one kernel at one shift
DCT_FRACTION = 12  # bits of the matrix
COEFFICIENT_FRACTION = 2
ROW_BITS, COEFFICIENT_BITS = 13, 14  # signed, after the first pass and after the second
_IN_FLIGHT = 4  # blocks that may still leave the encoder once it is told to wait


def dct_matrix() -> NDArray[np.int64]:
    """The orthonormal DCT-II, in fixed point."""
    frequency, position = np.ogrid[:BLOCK_SIDE, :BLOCK_SIDE]
    lengths = np.sqrt((1 + (frequency > 0)) / BLOCK_SIDE)
    return np.rint(
        np.cos(np.pi * frequency * (position + 0.5) / BLOCK_SIDE) * lengths * 2**DCT_FRACTION
    ).astype(np.int64)


def pulse_list_bits(n: int, k: int) -> int:
    return k * (bits_for(n) + 1)


def sign_memory(n: int, k: int) -> Memory:
    """The signs wait as long as the encoder's running sums, and a little longer."""
    return Memory(2 * encoder_memories(n, k)["running"].depth, 1)


def database_memory(n: int, k: int, capacity: int) -> Memory:
    return Memory.by_depth(max(capacity, 2), pulse_list_bits(n, k) + SCALE_BITS)


@dataclass(frozen=True)
class BlockGrid:
    """The frames of fig. 6. Each table of weights is applied to a band of rows while the next one loads."""

    width: int
    height: int
    tables: int  # kernels times shifts

    @classmethod
    def of(cls, width: int, height: int, kernels: int, stride: int) -> "BlockGrid":
        whole_number(kernels, "kernels", 1, 1e6)
        whole_number(stride, "stride", 1, BLOCK_SIDE)
        return cls(width, height, kernels * (BLOCK_SIDE // math.gcd(stride, BLOCK_SIDE)) ** 2)

    @property
    def rows(self) -> int:
        return ceil_div(self.height, BLOCK_SIDE)

    @property
    def columns(self) -> int:
        return ceil_div(self.width, BLOCK_SIDE)

    @property
    def band(self) -> int:
        """Rows enough to last as long as loading a table."""
        return min(ceil_div(TABLE_WORDS, self.columns), self.rows)

    @property
    def band_rows(self) -> list[int]:
        return [min(self.band, self.rows - top) for top in range(0, self.rows, self.band)]

    @property
    def strip_memory(self) -> Memory:
        """Two rows of blocks, transformed along their rows."""
        return Memory(2 * BLOCK_AREA * self.columns, ROW_BITS)

    def code_memory(self, k: int) -> Memory:
        """There is one for even rows of blocks and one for odd ones. They hold two bands and a row."""
        depth = 1 << bits_for((self.band + 1) * self.columns + _IN_FLIGHT)
        return Memory(depth, pulse_list_bits(BLOCK_AREA - 1, k) + ALPHA_BITS + DC_BITS)
