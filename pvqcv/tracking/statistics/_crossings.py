"""Counting at one line, with hysteresis: a crossing goes from clear of one side to clear of the other."""

from dataclasses import dataclass
from typing import Any, Literal

from .._events import Event
from .._shapes import Line, Point, described, line_coordinates


@dataclass
class _Walker:
    along: float
    across: float
    side: int = 0  # where they last stood clear of the line: 1 is in, -1 is out, and 0 nowhere yet
    between_ends: bool = False  # whether they last changed sides through the line, not around it
    has_crossed: bool = False


class LineCount:
    def __init__(self, line: Line, label: str | int) -> None:
        self.shape, self.label = line, label
        self._walkers: dict[int, _Walker] = {}
        self.totals = {"in": 0, "out": 0}

    def update(self, ids: list[int], points: list[Point], margins: list[float], time: float) -> list[Event]:
        events = []
        for person, point, margin in zip(ids, points, margins, strict=True):
            along, across = line_coordinates(self.shape, point)
            walker = self._walkers.setdefault(person, _Walker(along, across))
            if (across > 0) != (walker.across > 0):
                share = walker.across / (walker.across - across)
                walker.between_ends = 0 <= walker.along + share * (along - walker.along) <= 1
            walker.along, walker.across = along, across
            if abs(across) < margin:
                continue
            side = 1 if across > 0 else -1
            if walker.side == -side and walker.between_ends:
                events.append(self._cross(person, side, time))
            walker.side = side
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

    def _cross(self, person: int, side: int, time: float) -> Event:
        kind: Literal["in", "out"] = "in" if side > 0 else "out"
        self.totals[kind] += 1
        self._walkers[person].has_crossed = True
        return Event(time=time, id=person, event=kind, line=self.label, count=self.totals[kind])

    def forget(self, person: int) -> None:
        self._walkers.pop(person, None)

    def summary(self) -> dict[str, Any]:
        return described(self.shape) | self.totals
