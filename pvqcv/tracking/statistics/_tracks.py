"""What a statistic reads."""

from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple, Protocol

from pvqcv.media._internal import Frame, Pixels

from .._shapes import Line, Point

Box = list[float]  # left, top, right and bottom


class Place(NamedTuple):
    """The point that stands for a person."""

    id: int
    time: float
    point: Point
    margin: float  # how far it must be from a border, to be clear of it
    moved: Point | None = None


class Crossing(NamedTuple):
    """When and where somebody was on a line, which is before it became certain."""

    line: Line
    kind: str
    time: float
    point: Point


class Sighting(NamedTuple):
    box: Box
    id: int  # negative while it has none
    key: int | None = None  # of its track, which has one before it has an id
    moved: Point | None = None  # since the last frame, if the flow of the pixels can tell


class Tracks(NamedTuple):
    """Those of one frame, in the pixels of the first frame."""

    time: float
    sightings: list[Sighting]
    after_outage: bool = False
    hidden: Collection[int] = ()  # the ids of those who vanished while they stood still, or in a stall
    is_predicted: bool = False  # the boxes go on at their old pace, which overshoots when somebody turns

    def identified(self) -> Iterator[tuple[int, Box]]:
        return ((each.id, each.box) for each in self.sightings if each.id >= 0)


class Sight(NamedTuple):
    """All that is known of one frame, in the pixels of the first."""

    frame: Frame
    tracks: Tracks
    lines: Sequence[Line]
    crossings: list[Crossing]  # those that have just been counted
    moment: datetime | None  # the time of day
    covered: Callable[[], list[Box]]  # what a blur must hide, which can take a search


class PictureStatistic(Protocol):
    """Made from the camera's name, the first frame's size, how far down a box its point lies, and `blur`."""

    def update(self, sight: Sight) -> Pixels | None:
        """Gives a page, if this frame has filled one."""

    def picture(self) -> Pixels | None:
        """What no page has shown yet."""
