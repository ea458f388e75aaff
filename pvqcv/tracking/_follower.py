"""All that is kept from frame to frame of one source: its tracker, counter and trails, as one stage."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import YuvImage
from pvqcv.detection._internal import Detections

from ._arguments import Floats, Ids
from ._cadence import Cadence
from ._counter import Counter
from ._events import Event
from ._shapes import Line, Zone, placed
from ._tracker import Tracker
from ._trails import Path, Trails

_BRIDGED = 1.0  # seconds for which somebody who has no box is still hidden
_SPREAD = 0.7  # box heights a second: how far they may have strayed by then
_MAX_INTERVAL = 0.45  # seconds between frames, beyond which crossings go missing


@dataclass(frozen=True)
class Counting:
    """The shapes are as the user gave them: in fractions, or in pixels of the first frame."""

    lines: tuple[Line, ...] = ()
    zones: tuple[Zone, ...] = ()
    anchor: str = "centre"


class Followed(NamedTuple):
    ids: Ids
    events: list[Event]
    counts: dict[str, Any] | None
    trails: dict[int, Path]
    unseen: list[list[float]]  # where those may be whose tracks have a short gap


class Follower:
    """Takes a detector's own boxes, which need no checks. It counts in the pixels of the first frame."""

    def __init__(self, tracker: Tracker, counting: Counting | None, size: tuple[int, int]) -> None:
        """`size` is the first frame's width and height."""
        self.size, self.counter = size, None
        if counting:
            lines = [placed(line, size, size) for line in counting.lines]
            zones = [placed(zone, size, size) for zone in counting.zones]
            self.counter = Counter(lines, zones, anchor=counting.anchor, size=size)
        self._tracker, self._trails, self._cadence = tracker, Trails(), Cadence()
        self._last_boxes: dict[int, tuple[float, list[float]]] = {}
        self._last_size = size

    @property
    def is_too_slow(self) -> bool:
        return (self._cadence.interval or 0) > _MAX_INTERVAL

    def update(
        self, found: Detections, time: float, image: NDArray[np.uint8] | YuvImage, *, is_still: bool = False
    ) -> Followed:
        """A still has no second frame to confirm a track, so each of its boxes gets an id."""
        boxes: Floats = found.xyxy.astype(np.float64)
        ids = np.arange(1, len(found) + 1) if is_still else self._tracker._update(found, boxes, time, image)
        self._cadence.outage_before(time)
        numbers, rows, size = ids.tolist(), boxes.tolist(), (image.shape[1], image.shape[0])
        if size != self._last_size:
            self._trails, self._last_boxes, self._last_size = Trails(), {}, size
        events, counts = [], None
        if self.counter:
            in_first = (
                rows if size == self.size else (boxes * np.tile(np.divide(self.size, size), 2)).tolist()
            )
            events, counts = self.counter._update(in_first, numbers, time), self.counter.summary()
        trails = self._trails._update(rows, numbers, time)
        return Followed(ids, events, counts, trails, self._unseen(rows, numbers, time))

    def _unseen(self, boxes: list[list[float]], ids: list[int], time: float) -> list[list[float]]:
        self._last_boxes.update(
            (person, (time, box)) for person, box in zip(ids, boxes, strict=True) if person >= 0
        )
        unseen = []
        for person, (seen, (left, top, right, bottom)) in list(self._last_boxes.items()):
            if time - seen > _BRIDGED:
                del self._last_boxes[person]
            elif spread := _SPREAD * (time - seen) * (bottom - top):
                unseen.append([left - spread, top - spread / 2, right + spread, bottom + spread / 2])
        return unseen
