"""What the engine does in a frame, as tables. All geometry is worked out here, so the circuit only counts.

A level is cut into tiles of 32 pixels a side. Each lane holds one column of tiles within one band of rows,
and keeps their part of every map in its own memory. All lanes work on the same output channel, at the same
cell of their own tiles, so they share each weight and address. A tap that leaves a lane reads its neighbour.
"""

import itertools
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import (
    CHANNEL_STEP,
    LEVEL_STEP,
    MAX_DENSE_ACTIVATION,
    DenseLayer,
    DenseNetwork,
    Head,
)

from ..layouts._memories import ceil_div
from ._pulse_lists import pulse_list

Grid = tuple[int, int]  # a level's rows and columns of tiles

SETUP_CYCLES, CHANNEL_CYCLES = 4, 6  # for a step's and a channel's record to be read
PIPELINE_CYCLES = 32  # more than from a list's last code to its first result in memory
_FINISHING_CYCLES = 8


class Segment(NamedTuple):
    """CHANNEL_STEP inputs at one tap."""

    address: int  # in segments
    down: int  # 0 for the lane above, 1 for its own, and 2 for the one below
    across: int
    bands: int  # in which this cell is inside the level; the others read as zero padding


class Channel(NamedTuple):
    length: int  # of its list
    skip_weight: int
    bias: int
    multiplier: int


class Step(NamedTuple):
    """One layer or head on one level."""

    load_rows: int  # of the first layer's map, which comes in before a level's first step; else 0
    band_rows: int  # of that map in one lane
    columns: int  # of lanes that are inside the level
    channels: int
    cells: int  # in a lane
    first_segment: int
    segments: int  # for each cell: its own place in the skip's map, and then its taps
    out_address: int
    shift: int
    is_head: int
    rest: int  # cycles after each list, so that the one multiplier keeps up


@dataclass(frozen=True)
class Engine:
    """All that decides an engine's size."""

    multiplies: bool  # or else it adds pulses
    levels: tuple[Grid, ...]
    bands: int
    depth: int  # activations in a lane
    codes: int  # in all pulse lists; or with multipliers, the most weights of a channel
    channels: int
    channel_bits: int
    segments: int
    sum_bits: int
    checksum: int  # of the weights

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Engine":
        fields: dict[str, Any] = record | {"levels": tuple(map(tuple, record["levels"]))}
        return cls(**fields)

    @property
    def columns(self) -> int:
        return max(columns for _, columns in self.levels)

    @property
    def lanes(self) -> int:
        return self.bands * self.columns


@lru_cache(maxsize=4)
def _lists(network: DenseNetwork, multiplies: bool) -> list[list[int]]:
    """For each output channel: its weights, or the codes of its pulses."""
    rows = (row.ravel() for node in network.convolutions for row in node.weights)
    return [row.tolist() if multiplies else pulse_list(row) for row in rows]


class Program:
    def __init__(
        self, network: DenseNetwork, levels: Sequence[Grid], bands: int, *, multiplies: bool
    ) -> None:
        if not multiplies and any(layer.skip_weights.min() < 0 for layer in network.layers):
            raise ValueError("the add-only engine takes no negative skip weights")
        self.network, self.levels, self.bands, self.multiplies = network, tuple(levels), bands, multiplies
        self.nodes = network.convolutions
        self.lanes = bands * max(columns for _, columns in levels)
        self.widths = [
            network.embedding.pulse_weights.shape[1],
            *(len(each.weights) for each in network.layers),
        ]
        self._sides = [LEVEL_STEP // stride for stride in network.strides]  # cells of a tile
        self._places, self._tile_words = self._allocate()
        rows = [row.ravel() for node in self.nodes for row in node.weights]
        self.lists = _lists(network, multiplies)
        self.channels = self._channels(rows)
        self.steps: list[Step] = []
        self.segments: list[Segment] = []
        for level in levels:
            for number, node in enumerate(self.nodes):
                self.steps.append(self._step(level, number, node))

    @cached_property
    def engine(self) -> Engine:
        weights = np.concatenate([node.weights.ravel() for node in self.nodes])
        sizes = np.concatenate([np.abs(n.weights.astype(int)).sum(axis=(1, 2, 3)) for n in self.nodes])
        largest = max(size + abs(each.skip_weight) for size, each in zip(sizes, self.channels, strict=True))
        return Engine(
            multiplies=self.multiplies,
            levels=self.levels,
            bands=self.bands,
            depth=self._tile_words * max(ceil_div(rows, self.bands) for rows, _ in self.levels),
            codes=(max if self.multiplies else sum)(map(len, self.lists)),
            channels=len(self.channels),
            channel_bits=sum(
                int(np.abs(each).max()).bit_length() + 1 for each in np.transpose(self.channels)
            ),
            segments=len(self.segments),
            sum_bits=int((MAX_DENSE_ACTIVATION + 1) * largest).bit_length() + 1,
            checksum=zlib.crc32(weights.tobytes()),
        )

    @property
    def loading_cycles(self) -> int:
        """For the first layer's maps, at one activation a cycle."""
        return sum(rows * columns for rows, columns in self.levels) * self._sides[0] ** 2 * self.widths[0]

    @cached_property
    def cycles(self) -> int:
        """For a frame, if no port stalls."""
        total, channels = self.loading_cycles, itertools.cycle(self.channels)
        for step in self.steps:
            total += SETUP_CYCLES + PIPELINE_CYCLES + self.lanes
            for channel in itertools.islice(channels, step.channels):
                total += CHANNEL_CYCLES + step.cells * (self.own_cycles(channel) + channel.length + step.rest)
        return total

    def own_cycles(self, channel: Channel) -> int:
        """One clears the sums. Then the skip is multiplied, or added as often as it weighs."""
        return 2 if self.multiplies else 1 + channel.skip_weight

    def work(self) -> dict[str, int]:
        """In a frame."""
        tiles, terms, outputs = sum(rows * columns for rows, columns in self.levels), 0, 0
        for number, node in enumerate(self.nodes):
            weights = np.abs(node.weights.astype(int)).ravel()
            if isinstance(node, DenseLayer) and node.skip is not None:
                weights = np.append(weights, node.skip_weights)
            cells = tiles * self._side(number) ** 2
            terms += cells * int(weights.size if self.multiplies else weights.sum())
            outputs += cells * len(node.weights) * isinstance(node, DenseLayer)
        return {"additions": terms, "multiplications": outputs + terms * self.multiplies}

    def head_sums(self, stream: NDArray[np.int32]) -> list[list[NDArray[np.int32]]]:
        """A frame's output as the reference has it: (rows, columns, outputs) for each level and head."""
        levels, at = [], 0
        for rows, columns in self.levels:
            heads = []
            for head in self.network.heads:
                side, outputs = self._sides[head.source], len(head.weights)
                height = side * ceil_div(rows, self.bands)
                output, y, x, band, column = np.indices((outputs, height, side, self.bands, columns))
                inside = (y := band * height + y) < rows * side
                sums = np.empty((rows * side, columns * side, outputs), np.int32)
                sums[y[inside], (column * side + x)[inside], output[inside]] = stream[at : at + sums.size]
                heads.append(sums)
                at += sums.size
            levels.append(heads)
        return levels

    @property
    def sum_count(self) -> int:
        cells = sum(self._sides[head.source] ** 2 * len(head.weights) for head in self.network.heads)
        return cells * sum(rows * columns for rows, columns in self.levels)

    def _side(self, number: int) -> int:
        node = self.nodes[number]
        return self._sides[node.source if isinstance(node, Head) else number + 1]

    def _allocate(self) -> tuple[list[int], int]:
        """Each map's first word in a tile's share of memory, and that share. A dead map's place is reused."""
        last_use = list(range(-1, len(self.widths)))
        for number, node in enumerate(self.nodes):
            for read in (node.source, getattr(node, "skip", None)):
                if read is not None:
                    last_use[read] = number
        spans: list[tuple[int, int]] = []
        for number, (side, width) in enumerate(zip(self._sides, self.widths, strict=True)):
            start, size = 0, side * side * width
            for low, high in sorted(
                span for other, span in enumerate(spans) if last_use[other] >= number - 1
            ):
                start = max(start, high) if low < start + size else start
            spans.append((start, start + size))
        return [start for start, _ in spans], max(end for _, end in spans)

    def _channels(self, rows: Sequence[NDArray[np.int8]]) -> list[Channel]:
        channels: list[Channel] = []
        for node in self.nodes:
            is_layer = isinstance(node, DenseLayer)
            has_skip = getattr(node, "skip", None) is not None
            for output, bias in enumerate(node.biases.tolist()):
                # A lane subtracts by adding the complement, which is one too little each time.
                negatives = 0 if self.multiplies else -int(rows[len(channels)].clip(max=0).sum(dtype=int))
                skip = int(node.skip_weights[output]) if isinstance(node, DenseLayer) and has_skip else 0
                multiplier = int(node.multipliers[output]) * is_layer
                channels.append(Channel(len(self.lists[len(channels)]), skip, bias + negatives, multiplier))
        return channels

    def _step(self, level: Grid, number: int, node: DenseLayer | Head) -> Step:
        rows, columns = level
        tiles, side, first = ceil_div(rows, self.bands), self._side(number), len(self.segments)

        def segment(source: int, y: int, x: int, group: int) -> Segment:
            width = self._sides[source]
            (down, y), (across, x) = divmod(y, tiles * width), divmod(x, width)
            address = tiles * self._places[source] + (y * width + x) * self.widths[source]
            bands = ceil_div(rows * width - y, tiles * width)
            return Segment(address // CHANNEL_STEP + group, down + 1, across + 1, bands)

        stride, skip = (node.stride, node.skip) if isinstance(node, DenseLayer) else (1, None)
        own = skip if skip is not None else number + 1 if isinstance(node, DenseLayer) else node.source
        taps, zoom = np.arange(node.weights.shape[1]) - node.weights.shape[1] // 2, side // self._sides[own]
        groups = range(self.widths[node.source] // CHANNEL_STEP)
        for y, x in np.ndindex(tiles * side, side):
            self.segments.append(segment(own, y // zoom, x // zoom, 0))
            for down, across, group in itertools.product(taps.tolist(), taps.tolist(), groups):
                self.segments.append(segment(node.source, stride * y + down, stride * x + across, group))
        start = sum(len(each.weights) for each in self.nodes[:number])
        channels = self.channels[start : start + len(node.weights)]
        shortest = min(self.own_cycles(each) + each.length for each in channels)
        return Step(
            load_rows=0 if number else rows * self._sides[0],
            band_rows=tiles * self._sides[0],
            columns=columns,
            channels=len(channels),
            cells=tiles * side * side,
            first_segment=first,
            segments=1 + len(taps) ** 2 * len(groups),
            out_address=tiles * self._places[number + 1] if isinstance(node, DenseLayer) else 0,
            shift=node.shift if isinstance(node, DenseLayer) else 0,
            is_head=isinstance(node, Head),
            rest=max(max(self.lanes + _FINISHING_CYCLES, PIPELINE_CYCLES) - shortest, 1),
        )


@lru_cache(maxsize=64)
def program_of(network: DenseNetwork, levels: tuple[Grid, ...], bands: int, multiplies: bool) -> Program:
    return Program(network, levels, bands, multiplies=multiplies)
