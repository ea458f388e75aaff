"""The pixels under a line, a column for each moment. Everybody who crossed shows once, and whole."""

import copy
import itertools
import math
from collections import deque
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import cv2
import numpy as np

from pvqcv.core._internal import YuvImage
from pvqcv.media._internal import Frame, Pixels

from .._shapes import Line, Size
from ._tracks import Crossing

COLUMNS_PER_SECOND, BAND_COLUMNS = 40, 1500
_MIN_HEIGHT, _MAX_HEIGHT = 100, 260
_DELAY = 6.0  # seconds for which a column waits, since a crossing becomes certain only later
_LEAD, _MAX_STEP = 0.3, 1.0  # seconds kept around any change; and the longest that one frame is drawn
_MIN_CHANGE, _CHANGE_SHARE, _CHANGED_PIXELS = 6, 0.15, 3  # grey levels, or a share of the mean; on so many
_BLUR_CELLS = 12  # along the tallest person, as a bell's deviations: about what `blur_boxes` leaves
_LABEL_COLUMNS = 75
_LEVELS = np.arange(256.0)[:, None, None]
_FULL_RANGE = (
    ((_LEVELS - [16, 128, 128]) * 255 / [219, 224, 224] + [0, 128, 128]).clip(0, 255).astype(np.uint8)
)


class Slit(NamedTuple):
    """As the frame has them. Most are dropped unseen, so their colours are converted only for a picture."""

    values: Pixels  # (height, 3): BGR, or else Y, Cr and Cb
    has_full_range: bool | None = None  # None for BGR

    def bgr(self) -> Pixels:
        if self.has_full_range is None:
            return self.values
        values = self.values[:, None] if self.has_full_range else cv2.LUT(self.values[:, None], _FULL_RANGE)
        return np.asarray(cv2.cvtColor(values, cv2.COLOR_YCrCb2BGR)[:, 0], np.uint8)


class Sample(NamedTuple):
    time: float
    moment: datetime | None  # the time of day
    pixels: Slit
    earlier: Slit | None = None  # for a column between two frames
    share: float = 1.0  # of `pixels`, in that blend

    def bgr(self) -> Pixels:
        if self.earlier is None:
            return self.pixels.bgr()
        blend = cv2.addWeighted(self.earlier.bgr(), 1 - self.share, self.pixels.bgr(), self.share, 0)
        return np.asarray(blend, np.uint8)


@dataclass
class Band:
    """A stretch of the picture, with idle time cut out."""

    columns: list[Sample] = field(default_factory=list)
    cuts: list[int] = field(default_factory=list)  # the columns that follow one
    crossings: list[Crossing] = field(default_factory=list)

    def seconds(self) -> list[int]:
        """The columns that start a second, or follow a cut."""
        whole = [math.floor(each.time) for each in self.columns]
        return [x for x in range(len(whole)) if not x or x in self.cuts or whole[x] > whole[x - 1]]

    def ticks(self, first_width: int = _LABEL_COLUMNS) -> list[int]:
        """Those of `seconds` that have room for their time. The ones after a cut come first."""
        ticks, free = [], 0
        for x in self.seconds():
            is_start = not x or x in self.cuts
            if x >= free and (is_start or not any(x < cut < x + _LABEL_COLUMNS for cut in self.cuts)):
                ticks.append(x)
                free = x + (_LABEL_COLUMNS if x else first_width)
        return ticks


class SlitScan:
    def __init__(self, line: Line, size: Size) -> None:
        """It covers the part of the line that is in the picture, from the top, or else from the left."""
        ends = np.array(line.points)
        _, *visible = cv2.clipLine((0, 0, size[0] + 1, size[1] + 1), *np.rint(ends).astype(int).tolist())
        axis = int(np.ptp(ends[:, 1]) >= np.ptp(ends[:, 0]))
        self._ends, self._size = np.array(sorted(visible, key=lambda end: end[axis]), float), size
        self.length = max(math.dist(*self._ends), 1)
        self.height = min(max(round(self.length), _MIN_HEIGHT), _MAX_HEIGHT)
        self.bands = [Band()]
        self._waiting: deque[Sample] = deque()
        self._changes: deque[float] = deque()
        self._crossings: list[Crossing] = []
        self._earlier: tuple[float, np.ndarray] | None = None  # the greys that a change is seen against
        self._shape: tuple[int, ...] = ()  # of the frames in which `_places` are the x and y of a column
        self._last: Sample | None = None  # that was drawn, unless a cut follows it

    def add(self, frame: Frame, moment: datetime | None, crossings: list[Crossing]) -> None:
        self._crossings += crossings
        if self._waiting and frame.time - self._waiting[-1].time < 0.5 / COLUMNS_PER_SECOND:
            return
        sample = Sample(frame.time, moment, self._column(frame))
        greys = sample.pixels.values[:, int(sample.pixels.has_full_range is None)].astype(np.int16)
        then, earlier = self._earlier or (-math.inf, greys)
        least = max(_MIN_CHANGE, _CHANGE_SHARE * int(greys.sum()) / len(greys))
        if np.count_nonzero(np.abs(greys - earlier) > least) >= _CHANGED_PIXELS:
            self._changes.append(frame.time)
        if frame.time - then >= _LEAD / 2:
            self._earlier = frame.time, greys
        self._waiting.append(sample)
        self.settle(frame.time - _DELAY)

    def settle(self, time: float) -> None:
        """Draw or drop the columns from before this time."""
        while self._waiting and self._waiting[0].time <= time:
            sample = self._waiting.popleft()
            while self._changes and self._changes[0] < sample.time - _LEAD:
                self._changes.popleft()
            causes = [*(each.time for each in self._crossings), *itertools.islice(self._changes, 1)]
            if any(cause <= sample.time + _LEAD for cause in causes):
                self._draw(sample)
            else:
                self._last = None
            is_due = [
                each.time <= sample.time or (time == math.inf and not self._waiting)
                for each in self._crossings
            ]
            self.bands[-1].crossings += [
                each for each, due in zip(self._crossings, is_due, strict=True) if due
            ]
            self._crossings = [each for each, due in zip(self._crossings, is_due, strict=True) if not due]

    def settled(self, time: float) -> "SlitScan":
        """A copy that has drawn or dropped the columns from before this time."""
        other, last = copy.copy(self), self.bands[-1]
        other.bands = [*self.bands[:-1], Band([*last.columns], [*last.cuts], [*last.crossings])]
        other._waiting, other._changes = self._waiting.copy(), self._changes.copy()
        other.settle(time)
        return other

    def picture(self, band: Band, blur_for: float | None) -> Pixels:
        """A blur covers all of it, since those who were missed are in it too. It takes people's height."""
        picture = np.stack([each.bgr() for each in band.columns], axis=1)
        if blur_for is not None:
            person = min(blur_for or math.inf, self.length) * self.height / self.length
            picture = np.asarray(cv2.GaussianBlur(picture, (0, 0), max(person / _BLUR_CELLS, 3)), np.uint8)
        picture[:, [cut for cut in band.cuts if cut]] = 255
        return picture

    def place(self, band: Band, crossing: Crossing) -> tuple[int, int]:
        """Its x and y in the band's picture."""
        share = (crossing.point - self._ends[0]) @ (self._ends[1] - self._ends[0]) / self.length**2
        delays = np.abs([each.time - crossing.time for each in band.columns])
        return int(delays.argmin()), round(float(np.clip(share, 0, 1)) * (self.height - 1))

    def _draw(self, sample: Sample) -> None:
        last, self._last = self._last, sample
        if last is None or sample.time - last.time > _MAX_STEP:
            self._append(sample, is_cut=True)
            return
        first, final = (math.floor(each.time * COLUMNS_PER_SECOND) for each in (last, sample))
        for step in range(1, final - first + 1):
            share = step / (final - first)
            time = last.time + share * (sample.time - last.time)
            self._append(Sample(time, sample.moment, sample.pixels, last.pixels, share), False)

    def _append(self, column: Sample, is_cut: bool) -> None:
        # A band ends at a cut if it can, so that nobody is split.
        if len(self.bands[-1].columns) >= BAND_COLUMNS * (0.9 if is_cut else 1):
            self.bands.append(Band())
        if is_cut:
            self.bands[-1].cuts.append(len(self.bands[-1].columns))
        self.bands[-1].columns.append(column)

    def _column(self, frame: Frame) -> Slit:
        image = frame.detector_input
        if self._shape != image.shape[:2]:
            self._shape, size = image.shape[:2], np.array(image.shape[1::-1])
            first, last = self._ends * size / self._size
            self._places = np.linspace(first, last, self.height).clip(0, size - 1).astype(int).T.copy()
        x, y = self._places
        if not isinstance(image, YuvImage):
            return Slit(image[y, x])
        chroma, values = (
            (y >> image.chroma_shifts[0], x >> image.chroma_shifts[1]),
            np.empty((len(x), 3), np.uint8),
        )
        values[:, 0], values[:, 1], values[:, 2] = image.y[y, x], image.v[chroma], image.u[chroma]
        return Slit(values, image.full_range)
