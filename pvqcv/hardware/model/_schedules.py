"""How many cycles the designs take."""

from collections.abc import Sequence
from typing import NamedTuple

from pvqcv.detection._internal import BINS, BLOCK, CELL, HALO, QUARTER, SCALE_BITS

from .._circuits import Circuit
from ..layouts._dense_layout import COLOUR_TURNS, DenseLayout
from ..layouts._layout import JOIN_CYCLES, QUARTER_CYCLES, Layout
from ..layouts._processor_layout import TABLE_WORDS, BlockGrid
from ..layouts._pyramid_layout import Pyramid
from ..network._program import Program

# Cycles from a block's last pixel to its scores, but for the scorer's passes. It comes from simulation.
_PIPELINE_LATENCY = 236
_SCALER_ROW_GAP = 2  # idle cycles after each row
SEARCH_GAP = 7  # cycles that fig. 7 takes for a query, besides its elements and the database's descriptors
_BANK_TURNAROUND = 6  # cycles that a convolver's bank is neither used nor loaded
_FIRST_LAYER_GAP = 4  # cycles from a block's last pulse to its first channel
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


class Timing(NamedTuple):
    cycles: int  # from frame to frame, in one pipeline
    latency: int  # from a lone frame's first pixel to its last result


def pictures_of(pyramid: Pyramid) -> list[Picture]:
    return [Picture(y.length, x.length) for y, x in zip(pyramid.down, pyramid.across, strict=True)]


def finish_times(
    pictures: Sequence[Picture], layout: Layout, block_cycles: int, row_gap: int = 0
) -> list[int]:
    """The cycle of each picture's last score, if they follow each other and nothing outside stalls.

    Pixels enter at one a cycle, but get no further ahead of the scorer than the queues hold.
    """
    block_cycles = max(block_cycles, JOIN_CYCLES)
    queues = layout.cell_memories
    times = []
    entered = scored = 0.0
    for picture in pictures:
        columns = picture.cell_shape[1]
        row = picture.width + row_gap
        first_block = max(
            entered + _FIRST_BLOCK_ROW * row + _PIPELINE_LATENCY, scored + columns * JOIN_CYCLES
        )
        entered += picture.height * row
        last_row = entered - row + _PIPELINE_LATENCY + (columns - 1) * block_cycles
        scored = max(first_block + picture.blocks * block_cycles, last_row)
        # A cell is two quarters wide, and only every other row of quarters ends one.
        quarters = queues["quarters"].depth
        queued = queues["cells"].depth / BINS + (quarters + min(quarters, 2 * columns)) / QUARTER
        entered = max(entered, scored - queued * block_cycles)
        times.append(round(scored))
    return times


def frame_cycles(pictures: Sequence[Picture], layout: Layout, block_cycles: int, row_gap: int = 0) -> Timing:
    times = finish_times([*pictures, *pictures, *pictures], layout, block_cycles, row_gap)
    return Timing(times[-1] - times[-1 - len(pictures)], times[len(pictures) - 1])


def scaler_cycles(pyramid: Pyramid) -> int:
    return sum(height * (width + _SCALER_ROW_GAP) for height, width in pictures_of(pyramid))


def detector_cycles(circuit: Circuit, pictures: Sequence[Picture], block_cycles: int) -> Timing:
    """With a pyramid, a frame is stored whole, at a pixel a cycle, while the one before it is searched."""
    if not circuit.pyramid:
        return frame_cycles(pictures, circuit.layout, block_cycles)
    storing = circuit.pyramid.width * circuit.pyramid.height
    searching = frame_cycles(pictures, circuit.layout, block_cycles, _SCALER_ROW_GAP)
    return Timing(max(storing, searching.cycles), storing + searching.latency)


def first_layer_cycles(layout: DenseLayout) -> int:
    """Of a block. Its pulses are added while the last block's channels leave."""
    return max(layout.k + 1, COLOUR_TURNS * layout.channels + _FIRST_LAYER_GAP)


def engine_cycles(layout: DenseLayout, program: Program) -> int:
    """Of a frame. The engine has no room for a second first map, so it waits while the front end makes one.

    It also waits while each anchor's sums are read for their boxes.
    """
    network, total = program.network, program.cycles - program.loading_cycles
    for level, picture in zip(layout.levels, pictures_of(layout.pyramid), strict=True):
        blocks = level.rows * level.columns
        total += max(blocks * first_layer_cycles(layout), picture.height * (picture.width + _SCALER_ROW_GAP))
        for head in network.heads:
            total += head.split**2 * (blocks * BLOCK**2 // network.strides[head.source] ** 2 + program.lanes)
    return total


def dense_cycles(layout: DenseLayout, program: Program) -> Timing:
    """A frame is stored whole, at a pixel a cycle, while the one before it is searched."""
    storing, searching = layout.width * layout.height, engine_cycles(layout, program)
    return Timing(max(storing, searching), storing + searching)


def convolving_cycles(grid: BlockGrid) -> int:
    """Of a frame. A pass over a band lasts at least as long as loading the next table."""
    passes = [rows * grid.columns + 1 for rows in grid.band_rows]
    loading = TABLE_WORDS + 1
    return grid.tables * sum(max(one, loading, (one + loading + _BANK_TURNAROUND) // 2) for one in passes)
