"""Counts by local hour and day, as a table, as CSV and as a chart."""

import csv
import io
import itertools
import threading
import warnings
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import as_text_cell

from ._store import QUARTER, Store

MAX_DAYS = 731
_MAX_SERIES = 12  # in a chart
_DRAWING = threading.Lock()  # matplotlib's fonts are shared


class History(NamedTuple):
    starts: list[datetime]  # of each hour or day
    seconds: NDArray[np.float64]  # its length: a day has 23 or 25 hours when the clocks change
    watched: NDArray[np.float64]  # the seconds of it for which the camera gave frames
    counts: dict[tuple[str, str], NDArray[np.int64]]  # by shape and kind

    def column(self, key: tuple[str, str]) -> list[int | None]:
        """None where the camera was down throughout, so that a gap never reads as zero."""
        pairs = zip(self.counts[key].tolist(), self.watched.tolist(), strict=True)
        return [count if count or watched else None for count, watched in pairs]


def local(moment: float, zone: tzinfo | None) -> datetime:
    return datetime.fromtimestamp(moment, zone) if zone else datetime.fromtimestamp(moment).astimezone()


def midnight(day: date, zone: tzinfo | None) -> float:
    return datetime.combine(day, time(), zone).timestamp()


def history(
    store: Store,
    camera: str,
    by: str,
    days: tuple[date, date],
    zone: tzinfo | None,
    present: Iterable[tuple[str, str]] = (),
) -> History:
    """Over both `days` and those between. Shapes that are `present` are listed even if unused."""
    if by not in ("hour", "day") or not 0 <= (length := (days[1] - days[0]).days) < MAX_DAYS:
        raise ValueError(f"by must be hour or day, over 1 to {MAX_DAYS} days")
    if not 1971 <= days[0].year <= days[1].year < 9000:
        raise ValueError("the years must be from 1971 to 8999")
    limits = [midnight(days[0] + timedelta(number), zone) for number in range(length + 2)]
    if by == "hour":
        quarters = range(int(limits[0]), int(limits[-1]), QUARTER)
        hours = itertools.groupby(quarters, lambda each: ((at := local(each, zone)).hour, at.utcoffset()))
        limits = [*(next(group) for _, group in hours), limits[-1]]
    edges = np.unique(limits).astype(np.float64)
    with store.reading() as database:
        span = [camera, edges[0] // QUARTER, edges[-1] // QUARTER]
        rows = database.execute(
            "SELECT shape, kind, group_concat(quarter), group_concat(count) FROM counts "
            "WHERE camera = ? AND quarter >= ? AND quarter < ? AND kind != 'exit' GROUP BY 1, 2",
            span,
        ).fetchall()
        query = "SELECT start, end FROM uptime WHERE camera = ? AND end > ? AND start < ? ORDER BY start"
        stretches = database.execute(query, [camera, edges[0], edges[-1]]).fetchall()
    counts = {key: np.zeros(len(edges) - 1, np.int64) for key in present}
    for shape, kind, *lists in rows:
        numbers, sums = (np.array(text.split(","), np.int64) for text in lists)
        counts[shape, kind] = np.histogram(numbers * QUARTER, edges, weights=sums)[0]
    starts = [local(edge, zone) for edge in edges[:-1].tolist()]
    return History(starts, np.diff(edges), _watched(stretches, edges), counts)


def _watched(stretches: list[tuple[float, float]], edges: NDArray[np.float64]) -> NDArray[np.float64]:
    if not stretches:
        return np.zeros(len(edges) - 1)
    moments = np.maximum.accumulate(np.ravel(stretches))  # they overlap if the clock was set back
    steps = np.diff(moments, prepend=moments[0]) * (np.arange(len(moments)) % 2)
    return np.diff(np.interp(edges, moments, steps.cumsum())).round(1)


def as_csv(histories: dict[str, History]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["camera", "start", "watched_seconds", "shape", "event", "count"])
    for camera, table in histories.items():
        starts = [each.isoformat() for each in table.starts]
        for shape, kind in table.counts:
            rows = zip(starts, table.watched.tolist(), table.column((shape, kind)), strict=True)
            camera_text, shape_text = as_text_cell(camera), as_text_cell(shape)
            writer.writerows(
                (camera_text, start, watched, shape_text, kind, count) for start, watched, count in rows
            )
    return text.getvalue()


def as_chart(table: History, by: str, width: int, now: float) -> bytes:
    """SVG, so many pixels wide. Time that was not watched is grey, to the height of its share."""
    from matplotlib.collections import PolyCollection
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    keys, places = list(table.counts)[:_MAX_SERIES], np.arange(len(table.starts))
    passed = (now - np.array([each.timestamp() for each in table.starts])).clip(0, table.seconds)
    missed = (passed - table.watched).clip(0) / table.seconds
    with _DRAWING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure = Figure(figsize=(width / 96, 2.7), layout="constrained")
        axes, step = figure.subplots(), 0.8 / max(len(keys), 1)

        def bars(left: NDArray[Any], bar_width: float, heights: NDArray[Any], **style: Any) -> Any:
            """As one artist: `Axes.bar` takes seconds for a year."""
            corners = left[:, None] + np.multiply(bar_width, [0, 0, 1, 1]), np.outer(heights, [0, 1, 1, 0])
            return axes.add_collection(PolyCollection(list(np.dstack(corners)), linewidths=0, **style), False)

        marks = [
            bars(places + 0.1 + number * step, step, table.counts[key], facecolors=f"C{number}", zorder=2)
            for number, key in enumerate(keys)
        ]
        marks.append(bars(places, 1, missed, facecolors="0.9", transform=axes.get_xaxis_transform()))
        labels = [f"{shape}: {kind}".replace("$", r"\$") for shape, kind in keys] + ["not watched"]
        columns = max(min(width // 170, len(labels)), 1)
        figure.legend(marks, labels, loc="outside lower center", ncols=columns, frameon=False)
        ticks = places[:: -(-len(places) * 70 // width)]
        axes.set_xticks(
            ticks, [table.starts[n].strftime("%H:%M" if by == "hour" else "%d %b") for n in ticks]
        )
        axes.set(xlim=(0, len(places)), ylim=(0, 1.05 * max([1, *(table.counts[key].max() for key in keys)])))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(picture := io.BytesIO(), format="svg")
    return picture.getvalue()
