"""The number of people inside an area, from the crossings of the lines around it."""

import json
import threading
from collections import deque
from collections.abc import Mapping
from datetime import timedelta, tzinfo
from typing import Any

from .cameras._camera import Camera
from .config._schema import AreaConfig
from .database._calendar import local, start_of
from .database._store import Store

_MAX_CORRECTIONS = 200  # that a restart remembers


class _Day:
    """From one reset to the next. Whoever leaves is taken to be the one who came first."""

    def __init__(self, start: float) -> None:
        self.start, self.peak, self.totals = start, 0, {"in": 0, "out": 0}
        self.arrivals: deque[float | None] = deque()  # of those inside; unknown for whom a correction added
        self.stays, self.stay_seconds = 0, 0.0

    def cross(self, time: float, kind: str) -> None:
        self.totals[kind] += 1
        if kind == "in":
            self.arrivals.append(time)
            self.peak = max(self.peak, len(self.arrivals))
        elif self.arrivals and (arrival := self.arrivals.popleft()) is not None:
            self.stays, self.stay_seconds = self.stays + 1, self.stay_seconds + max(time - arrival, 0)

    def correct(self, inside: int) -> None:
        self.arrivals.extendleft([None] * (inside - len(self.arrivals)))
        self.arrivals = deque(list(self.arrivals)[len(self.arrivals) - inside :])
        self.peak = max(self.peak, inside)


class Area:
    """All of it follows from the stored events and corrections, so a restart changes nothing."""

    def __init__(
        self, name: str, config: AreaConfig, cameras: Mapping[str, Camera], notes: Store, zone: tzinfo | None
    ) -> None:
        self.name, self.config, self._notes, self._zone = name, config, notes, zone
        self.cameras = [cameras[each] for each in config.lines]
        self._lines: dict[Store, set[tuple[str, str]]] = {}
        for camera in self.cameras:
            tally, wanted = camera.tally, config.lines[camera.name]
            keys = {(tally.key, line.key) for line in tally.shapes["lines"] if line.name in wanted}
            self._lines.setdefault(tally.store, set()).update(keys)
        self._day, self._taken, self._lock = _Day(0), dict.fromkeys(self._lines, 0), threading.Lock()

    def status(self, now: float) -> dict[str, Any]:
        """As `/api/areas` gives it."""
        unwatched = [
            each.name for each in self.cameras if not each.is_online or each.tally.watch.is_slow(now)
        ]
        with self._lock:
            day = self._up_to_date(now)
            return {
                "inside": len(day.arrivals),
                "capacity": self.config.capacity,
                "peak": day.peak,
                "mean_stay": round(day.stay_seconds / day.stays, 1) if day.stays else None,
                **day.totals,
                "since": local(day.start, self._zone).isoformat(),
                "uncertain": bool(unwatched),
                "unwatched_cameras": unwatched,
            }

    def correct(self, inside: int, now: float) -> None:
        with self._lock:
            self._up_to_date(now).correct(inside)
            corrections = [*self._corrections(), (now, inside)][-_MAX_CORRECTIONS:]
            self._notes.set_note(f"corrections {self.name}", json.dumps(corrections))
        self._notes.flush(is_urgent=True)

    def _corrections(self) -> list[tuple[float, int]]:
        stored = json.loads(self._notes.note(f"corrections {self.name}") or "[]")
        return [(time, inside) for time, inside in stored if time >= self._day.start]

    def _up_to_date(self, now: float) -> _Day:
        today, changes = local(now, self._zone).date(), list[tuple[float, str | int]]()
        resets = (start_of(today - timedelta(back), self._zone, self.config.reset) for back in (0, 1))
        if (start := next(each for each in resets if each <= now)) != self._day.start:
            self._day, self._taken = _Day(start), dict.fromkeys(self._lines, 0)
            changes += self._corrections()
        for store, lines in self._lines.items():
            events, self._taken[store] = store.latest_events(after=self._taken[store])
            changes += [
                (each.time, each.kind)
                for each in events
                if each.kind in self._day.totals and each.time >= start and (each.camera, each.shape) in lines
            ]
        for time, change in sorted(changes, key=lambda each: each[0]):
            self._day.cross(time, change) if isinstance(change, str) else self._day.correct(change)
        return self._day
