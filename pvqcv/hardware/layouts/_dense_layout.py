"""The sizes of the whole dense detector, apart from its engine."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pvqcv.detection._internal import (
    BLOCK,
    BLOCK_BINS,
    BLOCK_COLOUR_FEATURES,
    LEVEL_STEP,
    LOG_GAIN_LEVELS,
    MAX_DENSE_ACTIVATION,
    QUARTER,
    Axis,
    DenseBranch,
    DenseLevel,
    Level,
    View,
)

from ._layout import PIXEL_BITS, SUM_BITS, Layout
from ._memories import Memory, bits_for
from ._pyramid_layout import WORD_PIXELS, Pyramid

COLOUR_BURST = 8  # words, which are the four blocks of one row of a tile
COLOUR_PASSES = 3  # over a level's samples: for their mean, for their contrast, and for the features
COLOUR_TURNS = 2  # cycles in which the first layer's multipliers share out one channel's colour terms
PAIR_BITS = 3 * (PIXEL_BITS + 1)  # of the sum of two colour pixels
QUEUE_DEPTH = 16  # of the small FIFOs between stages
QUEUE_SLACK = 4  # blocks that the gradients may still give once the pixels stop
LISTED_BLOCKS = 3  # whose pulses may wait for the first layer


def signed_bits(values: np.ndarray) -> int:
    return int(np.abs(values.astype(np.int64)).max()).bit_length() + 1


class ColourPyramid(Pyramid):
    """In a bank, each level's colour samples follow the octaves: two words a block, row by row."""

    def colour_words(self, number: int) -> int:
        return 2 * self.levels[number].rows * self.levels[number].columns

    def colour_start(self, number: int) -> int:
        return self.start(len(self.octaves)) + sum(map(self.colour_words, range(number)))

    @property
    def frame_words(self) -> int:
        return self.colour_start(len(self.levels))

    @property
    def traffic(self) -> int:
        colours = self.frame_words - self.colour_start(0)
        return super().traffic + WORD_PIXELS * COLOUR_PASSES * colours


class WeightBits(NamedTuple):
    """Of the first layer's tables."""

    pulse: int
    log_gain: int
    colour: int


@dataclass(frozen=True)
class DenseLayout:
    width: int  # of a frame
    height: int
    levels: tuple[DenseLevel, ...]
    k: int
    gain_floor_bits: int
    channels: int  # of the first layer
    weight_bits: WeightBits
    head_cells: int  # in the largest map that a head reads
    head_bits: int  # of a head's sums
    min_logit: float
    checksum: int  # of the first layer's weights

    @classmethod
    def of(cls, branch: DenseBranch, width: int, height: int, levels: Sequence[DenseLevel]) -> "DenseLayout":
        network = branch.network
        largest_sums = [
            MAX_DENSE_ACTIVATION * np.abs(head.weights.astype(int)).sum(axis=(1, 2, 3)) + np.abs(head.biases)
            for head in network.heads
        ]
        finest = min(network.strides[head.source] for head in network.heads)
        return cls(
            width,
            height,
            tuple(levels),
            network.k,
            network.gain_floor_bits,
            channels=network.embedding.pulse_weights.shape[1],
            weight_bits=WeightBits(*map(signed_bits, network.embedding)),
            head_cells=max(level.rows * level.columns for level in levels) * BLOCK**2 // finest**2,
            head_bits=signed_bits(np.concatenate(largest_sums)),
            min_logit=branch.fusion.min_logit,
            checksum=zlib.crc32(np.concatenate(network.embedding).tobytes()),
        )

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "DenseLayout":
        def level(view: list[Any], rows: int, columns: int) -> DenseLevel:
            return DenseLevel(View(view[0], Axis(*view[1]), Axis(*view[2])), rows, columns)

        levels, bits = tuple(level(**each) for each in record["levels"]), WeightBits(*record["weight_bits"])
        fields: dict[str, Any] = record | {"levels": levels, "weight_bits": bits}
        return cls(**fields)

    @cached_property
    def pyramid(self) -> ColourPyramid:
        """A level is streamed as if an empty window stood on each of its blocks."""
        levels = tuple(Level(each.view, each.rows, each.columns) for each in self.levels)
        return ColourPyramid(self.width, self.height, (0, 0), (0, 0), levels)

    @property
    def gradients(self) -> Layout:
        return Layout(max(axis.length for axis in self.pyramid.across), self.k, 1, 1, groups=1)

    @property
    def obstacle(self) -> str:
        """Why it cannot be built, if so. A pixel that goes by completes at most one colour sample."""
        if min(self.width, self.height) < LEVEL_STEP:
            return f"a {self.width}x{self.height} frame is too small: each side needs {LEVEL_STEP} pixels"
        for octave, across, down in (level.view for level in self.levels):
            if any(QUARTER * axis.span << octave < axis.size for axis in (across, down)):
                return (
                    f"a {self.width}x{self.height} frame is too small for this model's "
                    f"{across.size}x{down.size} level: the design enlarges at most {QUARTER} times"
                )
        return ""

    @property
    def pair_memories(self) -> list[Memory]:
        """For each level: the upper halves of a row of colour samples."""
        return [Memory(2 * level.columns, PAIR_BITS) for level in self.levels]

    @property
    def quarter_memory(self) -> Memory:
        """A row of blocks waits for its lower half, while the end of the row before it leaves."""
        columns = max(level.columns for level in self.levels)
        return Memory(4 << bits_for(3 * columns // 2 + QUEUE_SLACK), sum(SUM_BITS))

    @property
    def first_layer_memories(self) -> dict[str, Memory]:
        bits, entries = self.weight_bits, LISTED_BLOCKS * min(self.k, BLOCK_BINS)
        colour_bits = BLOCK_COLOUR_FEATURES // COLOUR_TURNS * bits.colour
        return {
            "list": Memory(1 << bits_for(entries), bits_for(BLOCK_BINS) + self.k.bit_length(), False),
            "pulse_weights": Memory(BLOCK_BINS, self.channels * bits.pulse, False),
            "log_gain_weights": Memory(LOG_GAIN_LEVELS << bits_for(self.channels), bits.log_gain),
            "colour_weights": Memory(COLOUR_TURNS * self.channels, colour_bits, False),
        }

    @property
    def head_memory(self) -> Memory:
        """One of a box's five numbers, for every cell."""
        return Memory.by_depth(max(self.head_cells, 2), self.head_bits)
