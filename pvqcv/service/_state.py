"""All that the page and the broker show: the cameras, their totals and the service's health."""

import time
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from .cameras._camera import Camera
from .cameras._governor import Governor
from .config._config import Config
from .database._history import History, history, local, midnight
from .database._store import Store

Totals = dict[str, dict[str, Any]]  # by camera, as `/api/cameras` gives them


@dataclass
class State:
    config: Config
    stores: list[Store]  # the first is the service's own; any second is for videos, and does not last
    governor: Governor
    cameras: dict[str, Camera]
    is_broker_connected: bool | None = None  # None if there is no broker

    def today(self) -> date:
        return local(time.time(), self.config.timezone).date()

    def totals(self) -> Totals:
        """Today's."""
        today, zone = self.today(), self.config.timezone
        day = midnight(today, zone), midnight(today + timedelta(1), zone)
        counts, totals = {store: store.totals(*day) for store in self.stores}, {}
        for name, camera in self.cameras.items():
            is_online = camera.is_online
            totals[name] = {"online": is_online} | camera.tally.totals(counts[camera.tally.store], is_online)
        return totals

    def history(self, camera: str, by: str, days: tuple[date, date]) -> History:
        tally = self.cameras[camera].tally
        return history(tally.store, tally.key, by, days, self.config.timezone)

    def health(self) -> dict[str, Any]:
        cameras, store = self.cameras.items(), self.stores[0]
        return {
            "today": self.today().isoformat(),
            "rates": {name: round(camera.rate, 1) for name, camera in cameras},
            "too_slow": [name for name, camera in cameras if camera.tally.watch.is_slow(time.time())],
            "videos": [name for name, camera in cameras if camera.tally.store is not store],
            "overloaded": self.governor.is_overloaded,
            "database_fault": store.fault,
            "counts_lost": store.lost,
            "broker_connected": self.is_broker_connected,
            "is_saved": self.config.path is not None,
        }
