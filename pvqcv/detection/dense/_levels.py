"""Which levels of a frame the dense network reads, and where its boxes lie."""

import math
from dataclasses import dataclass
from functools import cached_property

from pvqcv.core._internal import real_number

from .._boxes import Rectangle
from ..features._pyramid import Axis, View
from ._network import BLOCK, LEVEL_STEP

MAX_LEVEL_PIXELS = 1 << 24
_CONTEXT = 48  # pixels of a level that the network sees around a region


@dataclass(frozen=True)
class DenseScale:
    """One level, of a fixed area whatever the frame's size, and the objects that it answers for."""

    pixels: float
    min_size: float  # of a box's longer side, in the level's pixels
    max_size: float

    def __post_init__(self) -> None:
        real_number(self.pixels, "a dense level's pixels", LEVEL_STEP**2, MAX_LEVEL_PIXELS)
        real_number(self.min_size, "a dense level's min_size", 0, 1e6)
        real_number(self.max_size, "a dense level's max_size", self.min_size, 1e6)

    def zoom(self, height: int, width: int) -> float:
        return math.sqrt(self.pixels / (height * width))


@dataclass(frozen=True)
class DenseLevel:
    view: View
    rows: int  # of blocks
    columns: int

    @cached_property
    def placement(self) -> tuple[float, float, float, float]:
        """The first block's corner in the whole level, then source pixels per pixel, across and down."""
        octave, across, down = self.view
        zoom_x, zoom_y = ((axis.span << octave) / axis.size for axis in (across, down))
        return 1 - across.border, 1 - down.border, zoom_x, zoom_y

    @cached_property
    def tile_grid(self) -> tuple[int, int]:
        """Rows and columns of the coarsest map."""
        return self.rows * BLOCK // LEVEL_STEP, self.columns * BLOCK // LEVEL_STEP


def dense_level(scale: DenseScale, height: int, width: int) -> DenseLevel | None:
    """The whole frame, stretched a little to whole cells of the coarsest map. None if it is a sliver."""
    zoom = scale.zoom(height, width)
    down, across = (LEVEL_STEP * round(side * zoom / LEVEL_STEP) for side in (height, width))
    if not (down and across):
        return None
    octave = 0
    while width >> octave > 2 * across or height >> octave > 2 * down:
        octave += 1
    view = View(octave, Axis(0, width >> octave, across, 1), Axis(0, height >> octave, down, 1))
    return DenseLevel(view, down // BLOCK, across // BLOCK)


def level_around(level: DenseLevel, region: Rectangle) -> DenseLevel | None:
    """The part of a whole level that holds a region and its surroundings."""

    def span(low: float, high: float, zoom: float, blocks: int) -> range:
        first, last = (low / zoom - _CONTEXT) / LEVEL_STEP, (high / zoom + _CONTEXT) / LEVEL_STEP
        return range(
            max(math.floor(first), 0) * LEVEL_STEP, min(math.ceil(last) * LEVEL_STEP, blocks * BLOCK)
        )

    _, _, zoom_x, zoom_y = level.placement
    columns = span(region.left, region.right, zoom_x, level.columns)
    rows = span(region.top, region.bottom, zoom_y, level.rows)
    if not (rows and columns):
        return None
    return DenseLevel(level.view.moved(columns.start, rows.start), len(rows) // BLOCK, len(columns) // BLOCK)
