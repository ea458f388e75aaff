"""A frame's pyramid in the multi-scale detector: the frame buffer, the scaler's taps and the boxes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import CELL, HALO, Axis, Level, SvmSettings, View, WindowPlan

from ._layout import PIXEL_BITS
from ._memories import Memory, bits_for, ceil_div

WORD_PIXELS = 8  # in a word of the frame buffer
WORD_BITS = WORD_PIXELS * PIXEL_BITS
TAP_BITS = 8  # of an interpolation weight
BANKS = 2  # frames for each pipeline: one is searched while the next is written
WORD_FIFO_DEPTH, PIXEL_FIFO_DEPTH = 16, 64


def stream_length(window: int, windows: int) -> int:
    """The pixels along one side of a level that has so many windows along it."""
    return window + CELL * (windows - 1) + 2 * HALO


class ScaledAxis(NamedTuple):
    """`span` pixels resized to `size`, and streamed as `length`. The first `border` repeat the edge."""

    span: int
    size: int
    border: int
    length: int

    def ties_down(self) -> NDArray[np.int64]:
        """1 for each streamed pixel whose source position OpenCV rounds down from an exact half, else 0.

        It works in doubles, so which way a tie goes follows no rule that a circuit could. Ties need a size
        that is a multiple of 256.
        """
        pixel = (np.arange(self.length) - self.border).clip(0, self.size - 1)
        source = 1 / (self.size / self.span) * (pixel + 0.5) - 0.5
        doubled = (self.span * (2 * pixel + 1) - self.size) << TAP_BITS
        return (doubled + self.size) // (2 * self.size) - np.rint(source * 2**TAP_BITS).astype(np.int64)


def tie_memory(axes: Sequence[ScaledAxis]) -> Memory | None:
    """Most pyramids need none."""
    if not any(axis.size % 2**TAP_BITS == 0 and axis.ties_down().any() for axis in axes):
        return None
    return Memory(sum(axis.length for axis in axes), 1)


def phase_fraction_bits(axes: Sequence[ScaledAxis]) -> int:
    """Enough that the error summed along a level stays under the gap between a position and a tie."""
    return 2 * max(axis.size for axis in axes).bit_length() + 1


@dataclass(frozen=True)
class Pyramid:
    width: int  # of a frame
    height: int
    window: tuple[int, int]  # width and height
    box: tuple[float, float]  # of the object in a window
    levels: tuple[Level, ...]
    pipelines: int = 1  # which take frames in turn

    @classmethod
    def of(cls, settings: SvmSettings, width: int, height: int, levels: Sequence[Level]) -> "Pyramid":
        offsets = accumulate((level.rows * level.columns for level in levels), initial=0)
        numbered = tuple(
            level._replace(offset=offset) for level, offset in zip(levels, offsets, strict=False)
        )
        window = settings.window_width, settings.window_height
        return cls(width, height, window, (settings.object_width, settings.object_height), numbered)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Pyramid":
        levels = tuple(
            Level(View(octave, Axis(*across), Axis(*down)), *counts)
            for (octave, across, down), *counts in record["levels"]
        )
        window, box = tuple(record["window"]), tuple(record["box"])
        return cls(record["width"], record["height"], window, box, levels, record["pipelines"])

    @cached_property
    def plan(self) -> WindowPlan:
        return WindowPlan(SvmSettings(*self.window, *self.box), list(self.levels))

    @cached_property
    def across(self) -> list[ScaledAxis]:
        return [_scaled(level.view.across, self.window[0], level.columns) for level in self.levels]

    @cached_property
    def down(self) -> list[ScaledAxis]:
        return [_scaled(level.view.down, self.window[1], level.rows) for level in self.levels]

    @property
    def octaves(self) -> range:
        return range(max(level.view.octave for level in self.levels) + 1)

    def row_words(self, octave: int) -> int:
        return ceil_div(self.width >> octave, WORD_PIXELS)

    def words(self, octave: int) -> int:
        return self.row_words(octave) * (self.height >> octave)

    def start(self, octave: int) -> int:
        """An octave's first word. They follow each other in a bank of the frame buffer."""
        return sum(map(self.words, range(octave)))

    @property
    def frame_words(self) -> int:
        return self.start(len(self.octaves))

    @property
    def bank_bits(self) -> int:
        return bits_for(self.frame_words)

    @property
    def address_bits(self) -> int:
        return self.bank_bits + bits_for(BANKS * self.pipelines)

    @property
    def traffic(self) -> int:
        """Bytes a frame. Each octave is written once, and read once for each of its levels."""
        return WORD_PIXELS * (self.frame_words + sum(self.words(level.view.octave) for level in self.levels))

    @cached_property
    def edges(self) -> dict[str, NDArray[np.int64]]:
        """In whole pixels: left and right for each column of windows, and top and bottom for each row."""
        columns = [level.offset + np.arange(level.columns) for level in self.levels]
        rows = [level.offset + np.arange(level.rows) * level.columns for level in self.levels]
        return {
            "columns": np.rint(self.plan.boxes(np.concatenate(columns))[:, ::2]).astype(np.int64),
            "rows": np.rint(self.plan.boxes(np.concatenate(rows))[:, 1::2]).astype(np.int64),
        }

    @cached_property
    def edge_bits(self) -> int:
        return max(int(abs(edges).max()) for edges in self.edges.values()).bit_length() + 1

    @property
    def edge_memories(self) -> dict[str, Memory]:
        return {name: Memory(max(len(edges), 2), 2 * self.edge_bits) for name, edges in self.edges.items()}

    @property
    def halving_memories(self) -> list[Memory]:
        """For each octave but the first: the sums of pairs of pixels, from the row above."""
        return [Memory.by_depth(self.width >> octave, PIXEL_BITS + 1) for octave in self.octaves[1:]]

    @property
    def line_memory(self) -> Memory:
        """Two rows of an octave. The scaler has one for even rows, and one for odd ones."""
        widest = max(self.row_words(level.view.octave) for level in self.levels)
        return Memory(2 << bits_for(widest), WORD_BITS)


def _scaled(axis: Axis, window: int, windows: int) -> ScaledAxis:
    return ScaledAxis(axis.span, axis.size, axis.border, stream_length(window, windows))
