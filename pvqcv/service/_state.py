"""All that the page and the broker show: the cameras, their totals, the areas and the service's health."""

import time
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

from ._areas import Area
from .cameras._camera import Camera
from .cameras._governor import Governor
from .config._config import Config
from .database._calendar import local, start_of
from .database._store import Store

Totals = dict[str, dict[str, Any]]  # by camera, as `/api/cameras` gives them


@dataclass
class State:
    """Other threads may read it. So its dictionaries are replaced, and never changed."""

    config: Config
    stores: list[Store]  # the first is the service's own; any second is for videos, and does not last
    governor: Governor = field(default_factory=Governor)
    cameras: dict[str, Camera] = field(default_factory=dict)
    areas: dict[str, Area] = field(default_factory=dict)
    is_broker_connected: bool | None = None  # None if there is no broker
    file_fault: str | None = None  # why the edited file is not in force
    failing_receivers: list[int] = field(default_factory=list)

    def today(self) -> date:
        return local(time.time(), self.config.timezone).date()

    def midnight(self) -> float:
        return start_of(self.today(), self.config.timezone)

    def totals(self) -> Totals:
        """Today's."""
        today, zone = self.today(), self.config.timezone
        day = start_of(today, zone), start_of(today + timedelta(1), zone)
        counts, totals = {store: store.totals(*day) for store in self.stores}, {}
        for name, camera in self.cameras.items():
            is_online = camera.is_online
            totals[name] = {"online": is_online} | camera.tally.totals(counts[camera.tally.store], is_online)
        return totals

    def inside(self) -> dict[str, dict[str, Any]]:
        return {name: area.status(time.time()) for name, area in self.areas.items()}

    def health(self) -> dict[str, Any]:
        cameras, store = self.cameras.items(), self.stores[0]
        return {
            "today": self.today().isoformat(),
            "rates": {name: round(camera.rate, 1) for name, camera in cameras},
            "offline": {name: camera.fault for name, camera in cameras if not camera.is_online},
            "too_slow": [name for name, camera in cameras if camera.tally.watch.is_slow(time.time())],
            "videos": [name for name, camera in cameras if camera.tally.store is not store],
            "overloaded": self.governor.is_overloaded,
            "database_fault": store.fault,
            "counts_lost": store.lost,
            "file_fault": self.file_fault,
            "broker_connected": self.is_broker_connected,
            "failing_receivers": self.failing_receivers,
            "is_saved": self.config.path is not None,
        }
