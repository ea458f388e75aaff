"""Counting at one line, with hysteresis: a crossing goes from clear of one side to clear of the other."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from .._events import Event
from .._shapes import Line, Point, described, line_coordinates
from ._progress import Progress
from ._tracks import Crossing, Place


@dataclass
class _Walker:
    along: float
    across: float
    progress: Progress
    on_line: tuple[float, Point]  # when and where they last changed sides, or else were first seen
    side: int = 0  # where they last stood clear of the line: 1 is in, -1 is out, and 0 nowhere yet
    between_ends: bool = False  # whether they last changed sides through the line, not around it
    has_crossed: bool = False


class LineCount:
    def __init__(self, line: Line, label: str | int, crossings: list[Crossing]) -> None:
        """It adds each one that it counts to `crossings`."""
        self.shape, self.label, self.crossings = line, label, crossings
        self._walkers: dict[int, _Walker] = {}
        self.totals = {"in": 0, "out": 0}

    def update(self, places: list[Place], time: float) -> list[Event]:
        events = []
        for place in places:
            person, _, point, margin, _ = place
            along, across = line_coordinates(self.shape, point)
            if person not in self._walkers:
                self._walkers[person] = _Walker(
                    along, across, Progress(point, place.time), (place.time, point)
                )
            walker = self._walkers[person]
            if (across > 0) != (walker.across > 0):
                share = walker.across / (walker.across - across)
                walker.between_ends = 0 <= walker.along + share * (along - walker.along) <= 1
                walker.on_line = walker.progress.time + share * (place.time - walker.progress.time), point
            walker.progress.move(place)
            walker.along, walker.across = along, across
            if abs(across) < margin:
                continue
            side = 1 if across > 0 else -1
            if walker.side == -side and walker.between_ends:
                if not walker.progress.is_own(partial(self._depth, side), margin):
                    continue
                events.append(self._cross(person, side, time))
            walker.side, walker.progress = side, Progress(point, place.time)
        return events

    def came_from(self, person: int, outside: Point, first: Point, time: float) -> list[Event]:
        """They turn out to have walked from `outside`, beyond the picture, to where they were first seen."""
        walker = self._walkers.get(person)
        (along, across), (first_along, first_across) = (
            line_coordinates(self.shape, p) for p in (outside, first)
        )
        if walker is None or walker.has_crossed or not across:
            return []
        side = 1 if across > 0 else -1
        if across * first_across <= 0:
            walker.between_ends = 0 <= along + across / (across - first_across) * (first_along - along) <= 1
        if walker.side == -side and walker.between_ends:
            return [self._cross(person, -side, time)]
        walker.side = walker.side or side
        return []

    def _depth(self, side: int, point: Point) -> float:
        return side * line_coordinates(self.shape, point)[1]

    def _cross(self, person: int, side: int, time: float) -> Event:
        kind: Literal["in", "out"] = "in" if side > 0 else "out"
        self.totals[kind] += 1
        self._walkers[person].has_crossed = True
        self.crossings.append(Crossing(self.shape, kind, *self._walkers[person].on_line))
        return Event(time=time, id=person, event=kind, line=self.label, count=self.totals[kind])

    def forget(self, person: int) -> None:
        self._walkers.pop(person, None)

    def summary(self) -> dict[str, Any]:
        return described(self.shape) | self.totals
