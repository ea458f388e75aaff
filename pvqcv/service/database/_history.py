"""Counts by local hour and day, with the time that each shape was watched."""

import itertools
from datetime import date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._names import shapes_of
from ._store import Store
from ._versions import QUARTER

MAX_DAYS = 731
_TYPES = {"in": "lines", "out": "lines", "enter": "zones"}  # of the shape, by the kind of its events


class Series(NamedTuple):
    counts: NDArray[np.int64]
    watched: NDArray[np.float64]  # the seconds in which this shape could have been counted

    def column(self) -> list[int | None]:
        """None where it was not watched at all, so that a gap never reads as zero."""
        pairs = zip(self.counts.tolist(), self.watched.tolist(), strict=True)
        return [count if count or watched else None for count, watched in pairs]


class History(NamedTuple):
    starts: list[datetime]  # of each hour or day
    seconds: NDArray[np.float64]  # its length: a day has 23 or 25 hours when the clocks change
    watched: NDArray[np.float64]  # the seconds of it in which all that the camera had could be counted
    series: dict[tuple[str, str], Series]  # by the shape's name, and kind


def local(moment: float, zone: tzinfo | None) -> datetime:
    return datetime.fromtimestamp(moment, zone) if zone else datetime.fromtimestamp(moment).astimezone()


def midnight(day: date, zone: tzinfo | None) -> float:
    return datetime.combine(day, time(), zone).timestamp()


def history(store: Store, camera: str, by: str, days: tuple[date, date], zone: tzinfo | None) -> History:
    """Of a camera's key, over both `days` and those between. A deleted shape is listed if it has counts."""
    edges = _edges(by, days, zone)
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
    starts = [local(edge, zone) for edge in edges[:-1].tolist()]
    return History(starts, np.diff(edges), watched("lines", (edges[0], edges[-1])), series)


def _edges(by: str, days: tuple[date, date], zone: tzinfo | None) -> NDArray[np.float64]:
    if by not in ("hour", "day") or not 0 <= (length := (days[1] - days[0]).days) < MAX_DAYS:
        raise ValueError(f"by must be hour or day, over 1 to {MAX_DAYS} days")
    if not 1971 <= days[0].year <= days[1].year < 9000:
        raise ValueError("the years must be from 1971 to 8999")
    limits = [midnight(days[0] + timedelta(number), zone) for number in range(length + 2)]
    if by == "hour":
        quarters = range(int(limits[0]), int(limits[-1]), QUARTER)
        hours = itertools.groupby(quarters, lambda each: ((at := local(each, zone)).hour, at.utcoffset()))
        limits = [*(next(group) for _, group in hours), limits[-1]]
    return np.unique(limits).astype(np.float64)


class _Clock:
    """It runs only during some stretches of time."""

    def __init__(self, stretches: list[tuple[float, float]]) -> None:
        # They overlap if the system's clock was set back.
        self._moments = moments = np.maximum.accumulate(np.ravel(stretches or [(0.0, 0.0)]))
        self._readings = (np.diff(moments, prepend=moments[0]) * (np.arange(len(moments)) % 2)).cumsum()

    def between(self, edges: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.diff(np.interp(edges, self._moments, self._readings))
