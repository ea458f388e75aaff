"""Counting in one zone."""

from dataclasses import dataclass
from typing import Any

from .._events import Event
from .._shapes import Point, Zone, described, fast_distances_outside

_PATIENCE = 1.0  # seconds for which somebody unseen is taken to be still there


@dataclass
class _Visit:
    start: float
    last_seen: float


class ZoneCount:
    def __init__(self, zone: Zone, label: str | int, since: float) -> None:
        """`since` is the seconds that had been watched before there was this zone."""
        self.shape, self.label, self._since = zone, label, since
        self._visits: dict[int, _Visit] = {}
        self._dwell: dict[int, float] = {}  # over all of a person's visits
        self._people = self._entries = self._peak = 0
        self._limit = 0  # on the occupancy: somebody unseen may be the same as somebody who has just come
        self._total_dwell = self._max_dwell = 0.0

    @property
    def occupancy(self) -> int:
        return min(len(self._visits), self._limit)

    def update(self, ids: list[int], points: list[Point], margins: list[float], time: float) -> list[Event]:
        distances = fast_distances_outside(self.shape, points).tolist()
        seen = dict(zip(ids, zip(distances, margins, strict=True), strict=True))
        events = []
        for person, visit in list(self._visits.items()):
            if person not in seen:
                if time - visit.last_seen > _PATIENCE:
                    events.append(self._exit(person, time))
            elif seen[person][0] > seen[person][1]:
                events.append(self._exit(person, time))
            else:
                self._stay(person, time)
        present = sum(person in seen for person in self._visits)
        for person, distance in zip(ids, distances, strict=True):
            if distance == 0 and person not in self._visits:
                present += 1
                self._limit = max(self.occupancy, present)
                events.append(self._enter(person, time))
        self._limit = max(self.occupancy, present)
        self._peak = max(self._peak, self.occupancy)
        return events

    def finish(self, time: float) -> list[Event]:
        return [self._exit(person, time) for person in list(self._visits)]

    def forget(self, person: int) -> None:
        self._dwell.pop(person, None)

    def summary(self, seconds: float) -> dict[str, Any]:
        seconds -= self._since
        return described(self.shape) | {
            "people": self._people,
            "entries": self._entries,
            "occupancy": self.occupancy,
            "max_occupancy": self._peak,
            "mean_occupancy": round(self._total_dwell / seconds if seconds else float(self._peak), 3),
            "mean_dwell": round(self._total_dwell / max(self._people, 1), 3),
            "max_dwell": round(self._max_dwell, 3),
        }

    def _enter(self, person: int, time: float) -> Event:
        self._visits[person] = _Visit(time, time)
        self._people += person not in self._dwell
        self._dwell.setdefault(person, 0.0)
        self._entries += 1
        return Event(time=time, id=person, event="enter", zone=self.label, count=self.occupancy)

    def _stay(self, person: int, time: float) -> None:
        visit = self._visits[person]
        self._dwell[person] += time - visit.last_seen
        self._total_dwell += time - visit.last_seen
        self._max_dwell = max(self._max_dwell, self._dwell[person])
        visit.last_seen = time

    def _exit(self, person: int, time: float) -> Event:
        visit = self._visits.pop(person)
        dwell = round(visit.last_seen - visit.start, 3)
        return Event(time=time, id=person, event="exit", zone=self.label, count=self.occupancy, dwell=dwell)
