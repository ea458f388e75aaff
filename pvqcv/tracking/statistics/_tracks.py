"""What a statistic reads."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from pvqcv.media._internal import Frame, Pixels

from .._events import Event
from .._shapes import Line

Box = list[float]  # left, top, right and bottom


class Tracks(NamedTuple):
    """One frame's boxes, in the pixels of the first frame."""

    time: float
    boxes: list[Box]
    ids: list[int]  # negative for a box that has none
    after_outage: bool = False

    def identified(self) -> Iterator[tuple[int, Box]]:
        return ((person, box) for person, box in zip(self.ids, self.boxes, strict=True) if person >= 0)


class Sight(NamedTuple):
    """All that is known of one frame, in the pixels of the first."""

    frame: Frame
    tracks: Tracks
    lines: Sequence[Line]
    events: list[Event]
    covered: list[Box]  # what a blur must hide


class PictureStatistic(Protocol):
    """Made from the first frame's size, the share of a box's height at which its point lies, and `blur`."""

    def update(self, sight: Sight) -> Pixels | None:
        """Gives a page, if this frame has filled one."""

    def picture(self, title: str) -> Pixels | None:
        """What no page has shown yet."""
