"""Where a camera's people spent their time: a grid for each day, in the database."""

import base64
import sqlite3
import zlib
from contextlib import suppress

import numpy as np

from pvqcv.tracking._internal import HeatGrid, Size, Tracks

from ..database._store import Store

_SIDE = 64  # cells, each way, whatever the picture's shape
_SAVE_SECONDS = 60.0


class DailyHeat:
    def __init__(self, store: Store, camera: str) -> None:
        self._store, self._camera = store, camera
        self._day, self._grid, self._saved_at, self._saved = 0.0, HeatGrid(_SIDE, _SIDE), 0.0, 0.0

    def add(self, tracks: Tracks, size: Size, anchor: float, day: float, now: float) -> None:
        """`day` is its midnight."""
        if day != self._day or abs(now - self._saved_at) >= _SAVE_SECONDS:
            self.save()
            self._saved_at = now
        if day != self._day:
            grid = HeatGrid(_SIDE, _SIDE)
            with suppress(sqlite3.Error):  # the store reports any fault
                grid = self.between(day, day + 1)
            self._day, self._grid, self._saved = day, grid, grid.height_seconds
        self._grid.add(tracks, size, anchor)

    def save(self) -> None:
        if (grid := self._grid).height_seconds != self._saved:
            cells = base64.b64encode(zlib.compress(grid.seconds.astype("<f4").tobytes())).decode()
            self._store.put("heat", self._camera, self._day, grid.height_seconds, cells)
            self._saved = grid.height_seconds

    def between(self, start: float, end: float) -> HeatGrid:
        """The sum of the days that start then."""
        total, day, grid = HeatGrid(_SIDE, _SIDE), self._day, self._grid
        query = "SELECT heights, cells FROM heat WHERE camera = ? AND day >= ? AND day < ? AND day != ?"
        with self._store.reading() as database:
            for heights, cells in database.execute(query, [self._camera, start, end, day]):
                seconds = np.frombuffer(zlib.decompress(base64.b64decode(cells)), "<f4")
                total.merge(seconds.reshape(_SIDE, _SIDE), heights)
        if start <= day < end:
            total.merge(grid.seconds, grid.height_seconds)
        return total
