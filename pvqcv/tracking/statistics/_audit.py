"""Pages of slit-scan pictures, with a mark for each counted crossing. Somebody without one was missed."""

import math
from datetime import timedelta

import numpy as np

from pvqcv.media._internal import Canvas, Pixels

from .._shapes import Line, Size, title
from ._slit_scan import BAND_COLUMNS, Band, Sample, SlitScan
from ._tracks import Sight

_PAGE_BANDS = 10
_COLOURS = {"in": (90, 240, 90), "out": (60, 170, 255)}
_MIN_WIDTH, _HEADER, _AXIS = 700, 26, 30


class Audit:
    def __init__(self, name: str, size: Size, anchor: float, blur: bool) -> None:
        self._name, self._size, self._blurs = name, size, blur
        self._scans: dict[Line, tuple[str, SlitScan]] = {}
        self._ended: list[tuple[str, SlitScan]] = []
        self._tallest = 0.0

    def update(self, sight: Sight) -> Pixels | None:
        for line in [line for line in self._scans if line not in sight.lines]:
            self._ended.append(self._scans.pop(line))
            self._ended[-1][1].settle(math.inf)
        for number, line in enumerate(sight.lines, 1):
            if line not in self._scans:
                self._scans[line] = title("line", number, line.name), SlitScan(line, self._size)
            crossings = [each for each in sight.crossings if each.line == line]
            self._scans[line][1].add(sight.frame, sight.moment, crossings)
        self._tallest = max([self._tallest, *(box[3] - box[1] for _, box in sight.tracks.identified())])
        full = [(name, scan, scan.bands) for name, scan in self._ended]
        full += [(name, scan, scan.bands[:-1]) for name, scan in self._scans.values()]
        if sum(len(bands) for _, _, bands in full) < _PAGE_BANDS:
            return None
        self._ended = []
        for _, scan in self._scans.values():
            scan.bands = scan.bands[-1:]
        return self._page(full)

    def picture(self) -> Pixels | None:
        scans = [(name, scan.settled(math.inf)) for name, scan in (*self._ended, *self._scans.values())]
        return self._page([(name, scan, scan.bands) for name, scan in scans]) if scans else None

    def _page(self, parts: list[tuple[str, SlitScan, list[Band]]]) -> Pixels:
        width = max([_MIN_WIDTH, *(len(band.columns) for _, _, bands in parts for band in bands)])
        width = min(width + 60, BAND_COLUMNS)
        return np.vstack(
            [self._band(name, scan, band, width) for name, scan, bands in parts for band in bands]
        )

    def _band(self, name: str, scan: SlitScan, band: Band, width: int) -> Pixels:
        page = np.full((_HEADER + scan.height * bool(band.columns) + _AXIS, width, 3), 255, np.uint8)
        if band.columns:
            page[_HEADER:-_AXIS, : len(band.columns)] = scan.picture(
                band, self._tallest if self._blurs else None
            )
        canvas, kinds = Canvas(page, zoom=1), [each.kind for each in band.crossings]
        totals = f"{kinds.count('in')} in, {kinds.count('out')} out" if band.columns else "nothing moved"
        canvas.label(f"{self._name}, {name}: {totals}", (0, _HEADER - 2), large=True)
        for crossing in band.crossings:
            x, y = scan.place(band, crossing)
            canvas.dot((x, _HEADER + y), _COLOURS[crossing.kind], crossing.kind)
        _draw_axis(canvas, band, len(page) - _AXIS)
        return canvas.finish()


def _draw_axis(canvas: Canvas, band: Band, top: int) -> None:
    """A tick for each second, and the time wherever there is room."""
    canvas.pixels[top : top + 4, band.seconds()] = 0
    for x in band.ticks(8 * len(_clock(band.columns[0], has_date=True)) + 10) if band.columns else ():
        canvas.pixels[top : top + 8, x] = 0
        canvas.label(_clock(band.columns[x], has_date=not x), (x, top + 24))


def _clock(column: Sample, has_date: bool) -> str:
    if column.moment:
        return column.moment.strftime("%Y-%m-%d %H:%M:%S" if has_date else "%H:%M:%S")
    return str(timedelta(seconds=math.floor(column.time)))
