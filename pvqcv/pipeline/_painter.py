"""The annotated picture of each frame."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pvqcv.media._internal import Pixels, blur_boxes, draw_boxes

from ._records import Record

if TYPE_CHECKING:
    from ._counting import Counting


@dataclass(frozen=True)
class Style:
    blur: bool = False
    counting: "Counting | None" = None


class Painter:
    """Takes the frames of one sequence, in order.

    It keeps its own running totals, because on a cluster it runs far from the counter that reports them.
    """

    def __init__(self, style: Style, tracks: bool) -> None:
        self._blur = style.blur
        self._counter = style.counting.new_counter() if style.counting else None
        self._trails = None
        if tracks:
            from pvqcv.tracking._internal import Trails

            self._trails = Trails()

    def advance(self, record: Record) -> None:
        """Call it for every frame, painted or not."""
        self._found, self._ids = record.detections(), record.ids or []
        if self._trails is not None:
            self._paths = self._trails.update(self._found, self._ids, record.time)
        if self._counter is not None:
            self._counter.update(self._found, self._ids, record.time)

    def paint(self, image: Pixels) -> Pixels:
        if self._blur:
            image = blur_boxes(image, self._found.xyxy)
        if self._trails is None:
            return draw_boxes(image, self._found.xyxy, self._found.scores)
        from pvqcv.tracking._internal import draw_tracks

        summary = None if self._counter is None else self._counter.summary()
        return draw_tracks(image, self._found, self._ids, self._paths, summary)
