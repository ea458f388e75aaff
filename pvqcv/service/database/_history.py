"""Counts over stretches of time, with the time that each shape was watched."""

from datetime import datetime, tzinfo
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._calendar import Edges, local
from ._names import shapes_of
from ._store import Store
from ._versions import QUARTER, STAY_LIMITS

_TYPES = {"in": "lines", "out": "lines", "enter": "zones"}  # of the shape, by the kind of its events


class Series(NamedTuple):
    counts: NDArray[np.int64]
    watched: NDArray[np.float64]  # the seconds in which this shape could have been counted

    def column(self) -> list[int | None]:
        """None where it was not watched at all, so that a gap never reads as zero."""
        pairs = zip(self.counts.tolist(), self.watched.tolist(), strict=True)
        return [count if count or watched else None for count, watched in pairs]


class History(NamedTuple):
    edges: Edges
    watched: NDArray[np.float64]  # the seconds in which all that the camera had could be counted
    series: dict[tuple[str, str], Series]  # by the shape's name, and kind

    def starts(self, zone: tzinfo | None) -> list[datetime]:
        return [local(edge, zone) for edge in self.edges[:-1].tolist()]

    def of_lines(self, names: list[str] | None) -> "History":
        """None keeps every shape."""
        if names is None:
            return self
        kept = {key: each for key, each in self.series.items() if key[0] in names and key[1] != "enter"}
        return self._replace(series=kept)


def history(store: Store, camera: str, edges: Edges) -> History:
    """Of a camera's key, between whole quarters. A deleted shape is listed if it has counts."""
    with store.reading() as database:
        database.execute("BEGIN")  # one state for all the queries
        rows = database.execute(
            "SELECT shape, kind, group_concat(quarter), group_concat(count) FROM counts "
            "WHERE camera = ? AND quarter >= ? AND quarter < ? AND kind != 'exit' GROUP BY 1, 2",
            [camera, edges[0] // QUARTER, edges[-1] // QUARTER],
        ).fetchall()
        query = "SELECT start, end FROM {} WHERE camera = ? AND end > ? AND start < ? ORDER BY start"
        uptime, slow = (
            _Clock(database.execute(query.format(table), [camera, edges[0], edges[-1]]).fetchall())
            for table in ("uptime", "slow")
        )
        query = "SELECT type, shape, start, coalesce(end, 1e18) FROM spans WHERE camera = ?"
        spans = database.execute(query, [camera]).fetchall()

    def watched(type_: str, *during: tuple[float, float]) -> NDArray[np.float64]:
        seconds = np.zeros(len(edges) - 1)
        for start, end in during:
            within = edges.clip(start, max(start, end))
            seconds += uptime.between(within) - (slow.between(within) if type_ == "lines" else 0)
        return seconds.clip(0).round(1)

    shapes = shapes_of(store, camera)
    counts = {
        (each.key, kind): np.zeros(len(edges) - 1, np.int64)
        for each in shapes
        for kind, type_ in _TYPES.items()
        if each.points and each.type == type_
    }
    for shape, kind, *lists in rows:
        numbers, sums = (np.array(text.split(","), np.int64) for text in lists)
        counts[shape, kind] = np.histogram(numbers * QUARTER, edges, weights=sums)[0]
    names, series = {(each.type, each.key): each.name for each in shapes}, {}
    for (key, kind), column in counts.items():
        during = [span[2:] for span in spans if span[:2] == (_TYPES[kind], key)]
        series[names.get((_TYPES[kind], key), key), kind] = Series(column, watched(_TYPES[kind], *during))
    return History(edges, watched("lines", (edges[0], edges[-1])), series)


def stays(store: Store, camera: str, start: float, end: float) -> list[dict[str, Any]]:
    """The visits to each zone that ended then: their mean seconds, and how many there were of each length."""
    with store.reading() as database:
        rows = database.execute(
            "SELECT shape, length, sum(count), sum(seconds) FROM stays "
            "WHERE camera = ? AND quarter >= ? AND quarter < ? GROUP BY 1, 2",
            [camera, start // QUARTER, end // QUARTER],
        ).fetchall()
    zones = []
    for zone in (each for each in shapes_of(store, camera) if each.type == "zones"):
        own = {length: sums for key, length, *sums in rows if key == zone.key}
        visits = [own.get(length, [0])[0] for length in range(len(STAY_LIMITS) + 1)]
        mean = round(sum(seconds for _, seconds in own.values()) / sum(visits), 1) if any(visits) else None
        zones += [{"zone": zone.name, "mean_stay": mean, "visits": visits}] * bool(zone.points or any(visits))
    return zones


class _Clock:
    """It runs only during some stretches of time."""

    def __init__(self, stretches: list[tuple[float, float]]) -> None:
        # They overlap if the system's clock was set back.
        self._moments = moments = np.maximum.accumulate(np.ravel(stretches or [(0.0, 0.0)]))
        self._readings = (np.diff(moments, prepend=moments[0]) * (np.arange(len(moments)) % 2)).cumsum()

    def between(self, edges: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.diff(np.interp(edges, self._moments, self._readings))
