"""Visits that outlast a break in the tracks: a restart, a stall, or a zone that is moved.

After a break, whoever turns up where somebody was is taken to be the same, and does not enter again. The
others get their exits. So each entry has one exit.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass, replace
from typing import Any

from pvqcv.tracking._internal import Event

from ..database._store import Count

Place = tuple[float, float]  # in fractions of the picture

MAX_BREAK = 300.0  # seconds, after which it is a new visit
_SEARCH_SECONDS, _SEARCH_FRAMES = 5.0, 4  # after a break, to find somebody again
_AT_ONCE = 1.0  # seconds after a break; who is found by then did not walk in since
_SAME_PLACE, _SPEED = 0.15, 0.15  # in pictures, and in pictures a second


@dataclass
class _Visit:
    zone: str
    last_seen: float  # Unix seconds
    place: Place
    dwell: float = 0.0
    earlier: float = 0.0  # the part of `dwell` that the present track knows nothing of


class Visits:
    def __init__(self, camera: str, saved: Iterable[Any] = ()) -> None:
        self._camera = camera
        self._open: dict[tuple[str, int], _Visit] = {}  # by zone and track
        self._broken = [_Visit(*each) for each in saved]
        self._break, self._frames = -math.inf, 0  # when the last one ended, and the frames since

    def __bool__(self) -> bool:
        return bool(self._open or self._broken)

    def as_json(self) -> list[Any]:
        return [astuple(each) for each in (*self._open.values(), *self._broken)]

    def update(
        self, events: list[Event], places: Callable[[], dict[int, Place]], time: float, now: float, gap: float
    ) -> list[Count]:
        """What a frame's events count for. `gap` is the seconds since the last one, or inf after a break."""
        if is_break := gap == math.inf:
            self._break, self._frames = now, 0
        self._frames += 1
        seen = places() if self._open or events else {}
        counts = []
        for event in events:
            key = zone, _ = str(event.shape), event.id
            count = Count(now - (time - event.time), self._camera, zone, event.kind)
            if event.kind == "enter":
                place = seen.get(event.id, (0.5, 0.5))
                if (visit := self._found_again(zone, place, now)) is None:
                    counts.append(count)
                self._open[key] = visit or _Visit(zone, now, place)
            elif event.kind == "exit":
                visit = self._open.pop(key)
                visit.dwell = visit.earlier + (event.dwell or 0)
                if is_break:
                    self._broken.append(visit)
                else:
                    counts.append(count._replace(dwell=round(visit.dwell, 3)))
            else:
                counts.append(count)
        for (_, track), visit in self._open.items():
            if track in seen:
                visit.dwell += 0 if is_break or visit.last_seen == now else gap
                visit.last_seen, visit.place = now, seen[track]
        if self._broken and now - self._break > _SEARCH_SECONDS and self._frames > _SEARCH_FRAMES:
            counts += self._exits(self._broken)
            self._broken = []
        return counts

    def lose_tracks(self) -> None:
        self._broken += self._open.values()
        self._open = {}

    def exits(self) -> list[Count]:
        """Those that are due, should nobody be seen again."""
        return self._exits([*self._broken, *self._open.values()])

    def end_before(self, moment: float) -> list[Count]:
        """Give up on those who have no track, and were last seen before then."""
        old = [each for each in self._broken if each.last_seen < moment]
        self._broken = [each for each in self._broken if each.last_seen >= moment]
        return self._exits(old)

    def _exits(self, visits: list[_Visit]) -> list[Count]:
        return [
            Count(each.last_seen, self._camera, each.zone, "exit", round(each.dwell, 3)) for each in visits
        ]

    def _found_again(self, zone: str, place: Place, now: float) -> _Visit | None:
        there = [each for each in self._broken if each.zone == zone]
        if not there:
            return None
        visit = min(there, key=lambda each: math.dist(each.place, place))
        walked = _SPEED * abs(now - visit.last_seen) if now - self._break <= _AT_ONCE else 0
        if math.dist(visit.place, place) > _SAME_PLACE + walked:
            return None
        self._broken.remove(visit)
        return replace(visit, last_seen=now, place=place, earlier=visit.dwell)
