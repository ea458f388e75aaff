"""Counting in one zone."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from .._events import Event
from .._shapes import Point, Zone, described, fast_distances_outside
from ._progress import Progress
from ._tracks import Place

_PATIENCE = 1.0  # seconds for which somebody unseen is taken to be still there
_SAME_PLACE = 4  # margins


@dataclass
class _Visit:
    start: float
    last_seen: float
    progress: Progress  # since they were last inside


class ZoneCount:
    def __init__(self, zone: Zone, label: str | int, since: float) -> None:
        """`since` is the seconds that had been watched before there was this zone."""
        self.shape, self.label, self._since = zone, label, since
        self._visits: dict[int, _Visit] = {}
        self._dwell: dict[int, float] = {}  # over all of a person's visits
        self._people = self._entries = self._peak = 0
        self._limit = 0  # on the occupancy: somebody unseen may be the same as somebody who has just come
        self._total_dwell = 0.0
        self._max_dwell = 0.0  # of those who are forgotten

    @property
    def occupancy(self) -> int:
        return min(len(self._visits), self._limit)

    def update(self, places: list[Place], hidden: Collection[int], time: float) -> list[Event]:
        distances = fast_distances_outside(self.shape, [each.point for each in places]).tolist()
        seen = {each.id: (each, distance) for each, distance in zip(places, distances, strict=True)}
        events = []
        for person, visit in list(self._visits.items()):
            if person not in seen:
                if time - visit.last_seen > _PATIENCE and person not in hidden:
                    events.append(self._exit(person, time))
                continue
            place, distance = seen[person]
            visit.progress.move(place)
            if not distance:
                visit.progress = Progress(place.point, time)
            if distance > place.margin and visit.progress.is_own(self._distance, place.margin):
                events.append(self._exit(person, time))
            else:
                self._stay(person, time)
        present = sum(person in seen for person in self._visits)
        for place, distance in seen.values():
            if distance == 0 and place.id not in self._visits:
                present += 1
                self._limit = max(self.occupancy, present)
                events.append(self._enter(place.id, place.point, time))
        self._limit = max(self.occupancy, present)
        self._peak = max(self._peak, self.occupancy)
        return events

    def finish(self, time: float) -> list[Event]:
        return [self._exit(person, time) for person in list(self._visits)]

    def bridge_outage(
        self, places: list[Place], hidden: Collection[int], start: float, end: float
    ) -> list[Event]:
        """A visit goes on, without that time, if the person is on the same spot or is awaited."""
        now, events = {each.id: each for each in places}, []
        for person, visit in list(self._visits.items()):
            place = now.get(person)
            is_there = place and math.dist(place.point, visit.progress.point) <= _SAME_PLACE * place.margin
            if is_there or person in hidden:
                visit.start, visit.last_seen = visit.start + end - start, visit.last_seen + end - start
            else:
                events.append(self._exit(person, start))
        return events

    def rewind(self, time: float) -> None:
        """Take back what the open visits have gained since then."""
        for person, visit in self._visits.items():
            self._stay(person, min(max(time, visit.start), visit.last_seen))

    def forget(self, person: int) -> None:
        self._max_dwell = max(self._max_dwell, self._dwell.pop(person, 0.0))

    def summary(self, seconds: float) -> dict[str, Any]:
        seconds = max(seconds - self._since, 0)
        return described(self.shape) | {
            "people": self._people,
            "entries": self._entries,
            "occupancy": self.occupancy,
            "max_occupancy": self._peak,
            "mean_occupancy": round(self._total_dwell / seconds if seconds else float(self._peak), 3),
            "mean_dwell": round(self._total_dwell / max(self._people, 1), 3),
            "max_dwell": round(max([self._max_dwell, *self._dwell.values()]), 3),
        }

    def _distance(self, point: Point) -> float:
        return float(fast_distances_outside(self.shape, [point])[0])

    def _enter(self, person: int, point: Point, time: float) -> Event:
        self._visits[person] = _Visit(time, time, Progress(point, time))
        self._people += person not in self._dwell
        self._dwell.setdefault(person, 0.0)
        self._entries += 1
        return Event(time=time, id=person, event="enter", zone=self.label, count=self.occupancy)

    def _stay(self, person: int, time: float) -> None:
        visit = self._visits[person]
        self._dwell[person] += time - visit.last_seen
        self._total_dwell += time - visit.last_seen
        visit.last_seen = time

    def _exit(self, person: int, time: float) -> Event:
        visit = self._visits.pop(person)
        dwell = round(visit.last_seen - visit.start, 3)
        return Event(time=time, id=person, event="exit", zone=self.label, count=self.occupancy, dwell=dwell)
