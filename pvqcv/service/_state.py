"""All that the page and the broker show: the cameras, their totals and the service's health."""

import time
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from ._camera import Camera
from ._config import Config
from ._governor import Governor
from ._history import History, history, local, midnight
from ._mqtt import Publisher, States
from ._store import Store


@dataclass
class State:
    config: Config
    store: Store
    governor: Governor
    cameras: dict[str, Camera]
    publisher: Publisher | None = None

    def today(self) -> date:
        return local(time.time(), self.config.timezone).date()

    def totals(self) -> States:
        """Today's. A zone's occupancy is None while its camera is down."""
        today, zone = self.today(), self.config.timezone
        day, states = (midnight(today, zone), midnight(today + timedelta(1), zone)), {}
        for name, camera in self.cameras.items():
            totals, shapes, present = self.store.totals(name, *day), camera.config.shapes, camera.occupancy()
            states[name] = {
                "online": camera.is_online,
                "lines": {
                    line: {"in": totals[line, "in"], "out": totals[line, "out"]} for line in shapes["lines"]
                },
                "zones": {
                    zone: {"entries": totals[zone, "enter"], "occupancy": present.get(zone)}
                    for zone in shapes["zones"]
                },
            }
        return states

    def history(self, camera: str, by: str, days: tuple[date, date]) -> History:
        shapes = self.cameras[camera].config.shapes
        present = [(name, kind) for name in shapes["lines"] for kind in ("in", "out")]
        present += [(name, "enter") for name in shapes["zones"]]
        return history(self.store, camera, by, days, self.config.timezone, present)

    def health(self) -> dict[str, Any]:
        return {
            "today": self.today().isoformat(),
            "rates": {name: round(camera.rate, 1) for name, camera in self.cameras.items()},
            "overloaded": self.governor.is_overloaded,
            "database_fault": self.store.fault,
            "counts_lost": self.store.lost,
            "broker_connected": self.publisher and self.publisher.is_connected,
            "is_saved": self.config.path is not None,
        }
