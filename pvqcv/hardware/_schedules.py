"""How many cycles the designs take."""

from collections.abc import Sequence
from typing import NamedTuple

from pvqcv.detection._internal import BINS, CELL, HALO, QUARTER, SCALE_BITS

from ._circuits import Circuit
from ._layout import JOIN_CYCLES, QUARTER_CYCLES, Layout

# Cycles from a block's last pixel to its scores, but for the scorer's passes. It comes from simulation.
_PIPELINE_LATENCY = 236
_FIRST_BLOCK_ROW = 2 * CELL + 2 * HALO - 1


def initiation_interval(circuit: Circuit) -> int:
    """The cycles from one result of a unit to the next."""
    match circuit.design:
        case "serial-mac":
            return circuit.n
        case "serial":
            return max(circuit.k, SCALE_BITS + 1)
        case "encoder":
            return circuit.n + 1
    return 1


class Picture(NamedTuple):
    """A level as it is streamed, with its border and halo."""

    height: int
    width: int

    @property
    def pixels(self) -> int:
        return self.height * self.width

    @property
    def cell_shape(self) -> tuple[int, int]:
        return (self.height - 2 * HALO) // CELL, (self.width - 2 * HALO) // CELL

    @property
    def blocks(self) -> int:
        rows, columns = self.cell_shape
        return (rows - 1) * (columns - 1)

    @property
    def cell_cycles(self) -> int:
        """Of the busier half of the cell stage."""
        rows, columns = self.cell_shape
        return max((2 * rows + 2) * (2 * columns + 2) * QUARTER_CYCLES, rows * columns * JOIN_CYCLES)


def finish_times(pictures: Sequence[Picture], layout: Layout, block_cycles: int) -> list[int]:
    """The cycle of each picture's last score, if they follow each other and nothing outside stalls.

    Pixels enter at one a cycle, but get no further ahead of the scorer than the queues hold.
    """
    block_cycles = max(block_cycles, JOIN_CYCLES)
    queues = layout.cell_memories
    times = []
    entered = scored = 0.0
    for picture in pictures:
        columns = picture.cell_shape[1]
        first_block = max(
            entered + _FIRST_BLOCK_ROW * picture.width + _PIPELINE_LATENCY, scored + columns * JOIN_CYCLES
        )
        entered += picture.pixels
        last_row = entered - picture.width + _PIPELINE_LATENCY + (columns - 1) * block_cycles
        scored = max(first_block + picture.blocks * block_cycles, last_row)
        # A cell is two quarters wide, and only every other row of quarters ends one.
        quarters = queues["quarters"].depth
        queued = queues["cells"].depth / BINS + (quarters + min(quarters, 2 * columns)) / QUARTER
        entered = max(entered, scored - queued * block_cycles)
        times.append(round(scored))
    return times


def frame_cycles(pictures: Sequence[Picture], layout: Layout, block_cycles: int) -> tuple[int, int]:
    """The cycles from frame to frame, and from a lone frame's first pixel to its last score."""
    times = finish_times([*pictures, *pictures, *pictures], layout, block_cycles)
    return times[-1] - times[-1 - len(pictures)], times[len(pictures) - 1]
