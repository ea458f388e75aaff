"""Which pyramid levels a frame gets, and where their windows lie."""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import MOST_PIXELS

from ._cells import CELL, RIM
from ._pyramid import Axis, View
from ._settings import Settings
from ._suppression import Boxes

_LONGEST_SIDE = 1 << 22


class Level(NamedTuple):
    view: View  # of the whole level, from the rim of its first window
    rows: int  # of windows
    columns: int
    offset: int  # of its first window among the frame's


class Plan:
    """The windows of a frame, numbered level by level and row by row."""

    def __init__(self, settings: Settings, levels: list[Level]) -> None:
        self.settings = settings
        self.levels = levels
        self.window_count = sum(level.rows * level.columns for level in levels)
        self.octave_count = levels[-1].view.octave + 1 if levels else 0
        self._offsets = np.array([level.offset for level in levels], np.intp)
        self._columns = np.array([level.columns for level in levels], np.intp)
        # Per level: windows across and down, the first one's box, and source pixels per pixel each way.
        self.table = np.array([_table_row(settings, level) for level in levels], np.float64).reshape(-1, 8)

    def locate(self, windows: NDArray[np.intp]) -> tuple[NDArray[np.intp], ...]:
        """The level, row and column of each numbered window."""
        level = self._offsets.searchsorted(windows, side="right") - 1
        return level, *np.divmod(windows - self._offsets[level], self._columns[level])

    def boxes(self, windows: NDArray[np.intp]) -> Boxes:
        """The object boxes of numbered windows, in source pixels and unclipped."""
        level, row, column = self.locate(windows)
        boxes = np.stack([column, row, column, row], axis=1) * CELL + self.table[level, 2:6]
        return boxes * np.tile(self.table[level, 6:], 2)

    def views(self, windows: NDArray[np.intp]) -> list[View]:
        """Views that start at the rim of each numbered window."""
        views = []
        for level, row, column in np.transpose(self.locate(windows)).tolist():
            octave, across, down = self.levels[level].view
            across = across._replace(border=across.border - CELL * column)
            views.append(View(octave, across, down._replace(border=down.border - CELL * row)))
        return views


def _table_row(settings: Settings, level: Level) -> list[float]:
    octave, across, down = level.view
    x, y = settings.window_width / 2 - across.border + RIM, settings.window_height / 2 - down.border + RIM
    half_width, half_height = settings.object_width / 2, settings.object_height / 2
    box = (x - half_width, y - half_height, x + half_width, y + half_height)
    return [level.columns, level.rows, *box, *((axis.span << octave) / axis.size for axis in (across, down))]


@lru_cache(maxsize=32)
def plan_frame(settings: Settings, height: int, width: int, min_height: float, max_height: float) -> Plan:
    """Levels for objects from `min_height` to `max_height` source pixels tall."""
    _check_size(height, width, settings.object_height / min_height)
    levels: list[Level] = []
    offset = 0
    for step in itertools.count(settings.scale_offset):
        if min_height * 2 ** ((step - 0.5) / settings.scales_per_octave) > max_height:
            break
        halvings = math.log2(min_height / settings.object_height) + step / settings.scales_per_octave
        octave = max(0, math.floor(halvings + 1e-9))
        across, columns = _axis(width >> octave, 2 ** (octave - halvings), settings.window_width, settings)
        down, rows = _axis(height >> octave, 2 ** (octave - halvings), settings.window_height, settings)
        if rows < 1 or columns < 1:
            break
        levels.append(Level(View(octave, across, down), rows, columns, offset))
        offset += rows * columns
    return Plan(settings, levels)


def _axis(span: int, zoom: float, window: int, settings: Settings) -> tuple[Axis, int]:
    size = max(round(span * zoom), (span + 1) // 2)
    spare = size + 2 * settings.border - window
    if spare >= 0:
        return Axis(0, span, size, settings.border + RIM), (spare + CELL // 2) // CELL + 1 if size else 0
    # An object that fills the image may be smaller than the window's by the offset. It gets one, centred.
    fits = size * 2 ** (settings.scale_offset / settings.scales_per_octave) + 0.5 >= size - spare
    return Axis(0, span, size, settings.border + RIM - spare // 2), int(fits)


def _check_size(height: int, width: int, zoom: float) -> None:
    limit = f"the limit is {MOST_PIXELS / 1e6:.0f} megapixels, and {_LONGEST_SIDE} pixels a side"
    if height * width > MOST_PIXELS or max(height, width) > _LONGEST_SIDE:
        raise ValueError(f"the image is {width}x{height}; {limit}")
    if height * width * zoom * zoom > MOST_PIXELS or max(height, width) * zoom > _LONGEST_SIDE:
        raise ValueError(
            f"this min_height would enlarge the {width}x{height} image {zoom:.3g} times; {limit}. "
            "Raise min_height"
        )
