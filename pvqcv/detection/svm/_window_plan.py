"""Which pyramid levels a frame gets, and where their windows lie."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import MAX_PIXELS

from .._boxes import Boxes, Rectangle
from ..features._cells import CELL, HALO
from ..features._pyramid import Axis, View
from ._settings import SvmSettings

_LONGEST_SIDE = 1 << 22


class Level(NamedTuple):
    view: View  # of the whole level, from the halo of its first window
    rows: int  # of windows
    columns: int
    offset: int = 0  # of its first window among the frame's


class WindowGrid(NamedTuple):
    """Where a level's windows lie: WindowGrid in pyx/boxes.pyx."""

    columns: float  # of windows
    rows: float
    left: float  # the first window's object box, in the level's pixels
    top: float
    right: float
    bottom: float
    zoom_x: float  # source pixels per pixel of the level
    zoom_y: float


class WindowPlan:
    """The windows of a frame, numbered level by level and row by row."""

    def __init__(self, settings: SvmSettings, levels: list[Level]) -> None:
        """The levels' offsets are set here."""
        offsets = [0, *itertools.accumulate(level.rows * level.columns for level in levels)]
        levels = [level._replace(offset=offset) for level, offset in zip(levels, offsets, strict=False)]
        self.settings, self.levels, self.window_count = settings, levels, offsets[-1]
        self.octave_count = max((level.view.octave + 1 for level in levels), default=0)
        self._offsets = np.array([level.offset for level in levels], np.intp)
        self._columns = np.array([level.columns for level in levels], np.intp)
        grids = [_window_grid(settings, level) for level in levels]
        self.grids = np.array(grids, np.float64).reshape(-1, len(WindowGrid._fields))

    def locate(self, windows: NDArray[np.intp]) -> tuple[NDArray[np.intp], ...]:
        """The level, row and column of each numbered window."""
        level = self._offsets.searchsorted(windows, side="right") - 1
        return level, *np.divmod(windows - self._offsets[level], self._columns[level])

    def boxes(self, windows: NDArray[np.intp]) -> Boxes:
        """The object boxes of numbered windows, in source pixels and unclipped."""
        level, row, column = self.locate(windows)
        grid, x, y = WindowGrid(*self.grids[level].T), CELL * column, CELL * row
        left, right = (x + grid.left) * grid.zoom_x, (x + grid.right) * grid.zoom_x
        top, bottom = (y + grid.top) * grid.zoom_y, (y + grid.bottom) * grid.zoom_y
        return np.stack([left, top, right, bottom], axis=1)

    def rois(self, windows: NDArray[np.intp]) -> list[View]:
        """Views that start at the halo of each numbered window."""
        places = np.transpose(self.locate(windows)).tolist()
        return [self.levels[level].view.moved(CELL * column, CELL * row) for level, row, column in places]

    def within(self, rectangles: Sequence[Rectangle], max_ratio: float = math.inf) -> "WindowPlan":
        """The windows centred within a step of a rectangle, and at most `max_ratio` times as tall as it."""
        levels = []
        for level, numbers in zip(self.levels, self.grids.tolist(), strict=True):
            grid = WindowGrid(*numbers)
            x, y = (grid.left + grid.right) / 2, (grid.top + grid.bottom) / 2
            min_height = (grid.bottom - grid.top) * grid.zoom_y / max_ratio
            for left, top, right, bottom in rectangles:
                if bottom - top < min_height:
                    continue
                columns = _steps(left / grid.zoom_x - x, right / grid.zoom_x - x, level.columns)
                rows = _steps(top / grid.zoom_y - y, bottom / grid.zoom_y - y, level.rows)
                if rows and columns:
                    view = level.view.moved(CELL * columns.start, CELL * rows.start)
                    levels.append(Level(view, len(rows), len(columns)))
        return WindowPlan(self.settings, levels)


def _steps(low: float, high: float, count: int) -> range:
    return range(max(math.floor(low / CELL), 0), min(math.ceil(high / CELL) + 1, count))


def _window_grid(settings: SvmSettings, level: Level) -> WindowGrid:
    octave, across, down = level.view
    x, y = settings.window_width / 2 - across.border + HALO, settings.window_height / 2 - down.border + HALO
    half_width, half_height = settings.object_width / 2, settings.object_height / 2
    zoom_x, zoom_y = ((axis.span << octave) / axis.size for axis in (across, down))
    return WindowGrid(
        columns=level.columns,
        rows=level.rows,
        left=x - half_width,
        top=y - half_height,
        right=x + half_width,
        bottom=y + half_height,
        zoom_x=zoom_x,
        zoom_y=zoom_y,
    )


@lru_cache(maxsize=32)
def plan_windows(
    settings: SvmSettings, height: int, width: int, min_height: float, max_height: float
) -> WindowPlan:
    """Levels for objects from `min_height` to `max_height` source pixels tall."""
    check_size(height, width, settings.object_height / min_height)
    levels: list[Level] = []
    for step in itertools.count(settings.scale_offset):
        if min_height * 2 ** ((step - 0.5) / settings.scales_per_octave) > max_height:
            break
        halvings = math.log2(min_height / settings.object_height) + step / settings.scales_per_octave
        octave = max(0, math.floor(halvings + 1e-9))
        across, columns = _axis(width >> octave, 2 ** (octave - halvings), settings.window_width, settings)
        down, rows = _axis(height >> octave, 2 ** (octave - halvings), settings.window_height, settings)
        if rows < 1 or columns < 1:
            break
        levels.append(Level(View(octave, across, down), rows, columns))
    return WindowPlan(settings, levels)


def _axis(span: int, zoom: float, window: int, settings: SvmSettings) -> tuple[Axis, int]:
    size = max(round(span * zoom), (span + 1) // 2)
    spare = size + 2 * settings.border - window
    if spare >= 0:
        return Axis(0, span, size, settings.border + HALO), (spare + CELL // 2) // CELL + 1 if size else 0
    # An object that fills the image may be smaller than the window's by the offset. It gets one, centred.
    fits = size * 2 ** (settings.scale_offset / settings.scales_per_octave) + 0.5 >= size - spare
    return Axis(0, span, size, settings.border + HALO - spare // 2), int(fits)


def check_size(height: int, width: int, zoom: float) -> None:
    limit = f"the limit is {MAX_PIXELS / 1e6:.0f} megapixels, and {_LONGEST_SIDE} pixels a side"
    if height * width > MAX_PIXELS or max(height, width) > _LONGEST_SIDE:
        raise ValueError(f"the image is {width}x{height}; {limit}")
    if height * width * zoom * zoom > MAX_PIXELS or max(height, width) * zoom > _LONGEST_SIDE:
        raise ValueError(
            f"this min_height would enlarge the {width}x{height} image {zoom:.3g} times; {limit}. "
            "Raise min_height"
        )
