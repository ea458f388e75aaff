"""Word lengths, memory sizes and schedules. The designs are built from them, and the model reads them."""

from dataclasses import dataclass

from pvqcv.detection._internal import BINS, BLOCK_BINS, CELL, DIRECTIONS, HALO, QUARTER, SCALE_BITS

from ._memories import Memory, bits_for, ceil_div

PIXEL_BITS = WEIGHT_BITS = FEATURE_BITS = 8
SUM_BITS = [(QUARTER**2 * 255 * (abs(x) + abs(y))).bit_length() for x, y in DIRECTIONS.tolist()]
# No gradient is longer than 361. A quarter cell sums 16 of them, a cell in effect 32, and a block 128.
QUARTER_BITS, CELL_BITS, TOTAL_BITS = 13, 14, 16
SCORE_BITS = 16
END_BITS = 2  # the flags that end a row and a frame
STEP_FRACTION = 24
SERIAL_FRACTION = 8
ALPHA_BITS, ALPHA_FRACTION, DC_BITS = 16, 4, 11  # of the convolver's blocks
OVERLAPPED = 4  # blocks under one kernel
ID_BITS = 24

QUARTER_CYCLES = BINS + 1
JOIN_CYCLES = BLOCK_BINS + 3
PULSE_SLOTS = 4  # encoded blocks that the scorer holds
_MIN_PASS_CYCLES = 8  # lets a partial sum be written before the next pass reads it


def dot_bits(k: int) -> int:
    return WEIGHT_BITS + bits_for(k)


def encoder_memories(n: int, k: int) -> dict[str, Memory]:
    return {
        "running": Memory(1 << bits_for(5 * n), TOTAL_BITS),
        "norms": Memory(k * k + 1, SCALE_BITS),
    }


@dataclass(frozen=True)
class Layout:
    width: int  # of the widest level, with its border and halo
    k: int
    window_rows: int  # in blocks
    window_columns: int
    groups: int  # of adders. Each takes one column of the window at a time.

    @property
    def cells(self) -> int:
        return (self.width - 2 * HALO) // CELL

    @property
    def quarters(self) -> int:
        return 2 * self.cells + 2

    @property
    def passes(self) -> int:
        return ceil_div(self.window_columns, self.groups)

    @property
    def spare_columns(self) -> int:
        """Groups that idle in the pass over the window's left edge."""
        return self.passes * self.groups - self.window_columns

    @property
    def pass_cycles(self) -> int:
        """A pass adds K pulses, while the last pass's sums leave one by one through a multiplier."""
        return max(self.k, self.window_rows, _MIN_PASS_CYCLES)

    @property
    def block_cycles(self) -> int:
        return self.passes * self.pass_cycles

    @property
    def gradient_memories(self) -> dict[str, Memory]:
        return {"lines": Memory(self.width, 2 * PIXEL_BITS), "sums": Memory(self.quarters, sum(SUM_BITS))}

    @property
    def cell_memories(self) -> dict[str, Memory]:
        return {
            "quarters": Memory(1 << bits_for(self.quarters + 16), sum(SUM_BITS) + END_BITS),
            "down": Memory(BINS * self.quarters, 2 * QUARTER_BITS + 5),
            "across": Memory.by_depth(BINS, 2 * CELL_BITS + 5),
            "cells": Memory(1 << bits_for((BINS - 1) * self.cells + 64), CELL_BITS + END_BITS),
            "above": Memory(BINS * self.cells, CELL_BITS),
            "left": Memory.by_depth(2 << bits_for(BINS), CELL_BITS),
        }

    @property
    def scorer_memories(self) -> dict[str, Memory]:
        partial = Memory.by_depth(self.passes << bits_for(self.window_rows), SCORE_BITS)
        lanes = self.groups * self.window_rows
        return {
            "pulses": Memory.by_depth(
                PULSE_SLOTS << bits_for(self.k), bits_for(BLOCK_BINS) + self.k.bit_length()
            ),
            "weights": Memory(self.passes << bits_for(BLOCK_BINS), WEIGHT_BITS * lanes),
            "down": Memory(max(self.cells - self.window_columns, 1) * self.window_rows, SCORE_BITS),
            **{f"across{group}": partial for group in range(self.groups)},
        }


def matched_groups(layout: Layout) -> int:
    """The fewest groups that score a block in the time that its pixels take to arrive, or else the most."""
    passes = max(CELL * CELL // layout.pass_cycles, 1)
    return ceil_div(layout.window_columns, passes)
