"""Histories as CSV: long for programs, and wide for spreadsheets."""

import csv
import io
from collections.abc import Iterable
from datetime import tzinfo

import numpy as np

from pvqcv.core._internal import as_text_cell

from ..database._calendar import Edges, local
from ..database._history import History


def long_csv(histories: dict[str, History], zone: tzinfo | None) -> str:
    """A row for each camera, shape, kind and time."""
    rows: list[Iterable[object]] = [["camera", "start", "watched_seconds", "shape", "event", "count"]]
    for camera, table in histories.items():
        starts = [each.isoformat() for each in table.starts(zone)]
        for (shape, kind), series in table.series.items():
            columns = zip(starts, series.watched.tolist(), series.column(), strict=True)
            camera_text, shape_text = as_text_cell(camera), as_text_cell(shape)
            rows += [(camera_text, start, watched, shape_text, kind, n) for start, watched, n in columns]
    return _text(rows)


def wide_csv(histories: dict[str, History], edges: Edges, by: str, zone: tzinfo | None, now: float) -> str:
    """A row for each time that has begun, and a column for each line and direction.

    Times are local and numbers whole, which a spreadsheet reads in any language. The mark at the start tells
    it that the names are UTF-8.
    """
    passed = (now - edges[:-1]).clip(0, np.diff(edges))
    form = "%Y-%m-%d %H:%M" if by == "hour" else "%Y-%m-%d"
    columns: list[list[object]] = [[by, *(local(each, zone).strftime(form) for each in edges[:-1].tolist())]]
    shares = []
    for camera, table in histories.items():
        for (shape, kind), series in table.series.items():
            title = f"{camera}: {shape} {'entries' if kind == 'enter' else kind}"
            columns.append([as_text_cell(title), *series.column()])
            shares.append(100 * series.watched / passed.clip(1))
    if shares:
        columns.append(["% watched", *np.mean(shares, axis=0).clip(0, 100).round().astype(int).tolist()])
    return "\ufeff" + _text(list(zip(*columns, strict=True))[: 1 + np.count_nonzero(passed)])


def _text(rows: Iterable[Iterable[object]]) -> str:
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()
