"""What is worth an alert: once when it begins, and once when it ends."""

import json
import math
from collections.abc import Iterator
from typing import NamedTuple

from .._state import State

CAMERA_SECONDS, DATABASE_SECONDS = 300.0, 5.0  # for which a fault must have lasted
_ROOM_AGAIN = 0.9  # of the capacity, so that a crowd at the door makes one episode and not many


class Alert(NamedTuple):
    title: str
    body: str
    is_over: bool = False


class _Condition(NamedTuple):
    has_begun: bool
    has_ended: bool
    beginning: Alert
    ending: Alert


class Episodes:
    """Those that are open are noted in the database, so a restart repeats none."""

    def __init__(self, state: State) -> None:
        self._state, self._faulty_since = state, math.inf

    def due(self, now: float, ticks: float) -> list[Alert]:
        """`now` is in Unix seconds, and `ticks` in monotonic ones."""
        notes, conditions, alerts = self._state.stores[0], dict(self._conditions(now, ticks)), []
        opened = [each for each in json.loads(notes.note("episodes") or "[]") if each in conditions]
        for key, condition in conditions.items():
            if key not in opened and condition.has_begun:
                opened.append(key)
                alerts.append(condition.beginning)
            elif key in opened and condition.has_ended:
                opened.remove(key)
                alerts.append(condition.ending._replace(is_over=True))
        notes.set_note("episodes", json.dumps(opened))
        return alerts

    def _conditions(self, now: float, ticks: float) -> Iterator[tuple[str, _Condition]]:
        for name, area in self._state.areas.items():
            if capacity := area.config.capacity:
                inside = area.status(now)["inside"]
                numbers = f"{inside} inside, and the capacity is {capacity}."
                alerts = Alert(f"{name} is full", numbers), Alert(f"{name} has room again", numbers)
                yield (
                    f"area {name}",
                    _Condition(inside >= capacity, inside <= _ROOM_AGAIN * capacity, *alerts),
                )
        for name, camera in self._state.cameras.items():
            seconds = camera.seconds_down(ticks)
            alerts = (
                Alert(f"{name} is down", f"It has counted nothing for five minutes: {camera.fault}"),
                Alert(f"{name} is back", "It counts again."),
            )
            yield (
                f"camera {camera.tally.key}",
                _Condition(seconds >= CAMERA_SECONDS, camera.is_online, *alerts),
            )
        fault = self._state.stores[0].fault
        self._faulty_since = min(self._faulty_since, ticks) if fault else math.inf
        alerts = (
            Alert("The database cannot be written", f"Counts wait until it can: {fault}"),
            Alert("The database is written again", "The counts that were waiting are in it."),
        )
        yield "database", _Condition(ticks - self._faulty_since >= DATABASE_SECONDS, not fault, *alerts)
