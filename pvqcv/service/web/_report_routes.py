"""The requests that read the history."""

import time
from datetime import date
from typing import Any

from flask import Flask, Response, abort, request

from .._state import State
from ..cameras._camera import Camera
from ..database._calendar import Edges, edges_of
from ..database._history import History, history
from ..reports._chart import as_chart
from ..reports._overview import Scope, overview
from ..reports._tables import long_csv, wide_csv
from ._access import Limit
from ._requests import asked_area, asked_camera, refusals

_MAX_CHART_BARS = 400


def add_report_routes(app: Flask, state: State, reports: Limit) -> None:
    @app.get("/api/overview")
    def summary() -> dict[str, Any]:
        area = asked_area(state) if "area" in request.args else None
        with reports(), refusals():
            period = request.args.get("period", "day"), _day("date", state.today())
            return overview(_scope(state), area, *period, state.config.timezone, time.time())

    @app.get("/api/counts")
    def counts() -> dict[str, Any]:
        with reports(), refusals():
            found = _history(asked_camera(state), _edges(state, _by()))
        return {
            "starts": [each.isoformat() for each in found.starts(state.config.timezone)],
            "watched_seconds": found.watched.tolist(),
            "series": [
                {
                    "shape": shape,
                    "event": kind,
                    "counts": each.column(),
                    "watched_seconds": each.watched.tolist(),
                }
                for (shape, kind), each in found.series.items()
            ],
        }

    @app.get("/api/counts.csv")
    def long_table() -> Response:
        with reports(), refusals():
            return _download(
                long_csv(_histories(state, _edges(state, _by())), state.config.timezone), "counts"
            )

    @app.get("/api/export.csv")
    def wide_table() -> Response:
        with reports(), refusals():
            edges = _edges(state, _by())
            text = wide_csv(_histories(state, edges), edges, _by(), state.config.timezone, time.time())
        return _download(text, f"counts-{_day('from', state.today())}-by-{_by()}")

    @app.get("/api/chart.svg")
    def chart() -> Response:
        width = min(max(request.args.get("width", 640, int), 240), 1600)
        with reports(), refusals():
            if len(edges := _edges(state, _by())) > _MAX_CHART_BARS + 1:
                raise ValueError(f"a chart shows up to {_MAX_CHART_BARS} bars")
            found = _history(asked_camera(state), edges)
            picture = as_chart(found, _by(), width, state.config.timezone, time.time())
        policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
        return Response(picture, mimetype="image/svg+xml", headers=policy)

    @app.get("/api/heatmap")
    def heat_map() -> Response:
        with reports(), refusals():
            edges = _edges(state, "day")
            jpeg = asked_camera(state).heat_map(edges[0], edges[-1]) or abort(404, "there is no frame yet")
        return Response(jpeg, mimetype="image/jpeg")


def _by() -> str:
    return request.args.get("by", "hour")


def _day(name: str, default: date) -> date:
    try:
        return date.fromisoformat(request.args.get(name, default.isoformat()))
    except ValueError:
        raise ValueError(f"{name} must be a date like 2026-05-01") from None


def _edges(state: State, by: str) -> Edges:
    first = _day("from", state.today())
    return edges_of(by, (first, _day("to", max(first, state.today()))), state.config.timezone)


def _scope(state: State) -> Scope:
    if "area" in request.args:
        area = asked_area(state)
        return {camera: area.config.lines[camera.name] for camera in area.cameras}
    return dict.fromkeys([asked_camera(state)] if "camera" in request.args else state.cameras.values())


def _history(camera: Camera, edges: Edges) -> History:
    return history(camera.tally.store, camera.tally.key, edges)


def _histories(state: State, edges: Edges) -> dict[str, History]:
    return {camera.name: _history(camera, edges).of_lines(lines) for camera, lines in _scope(state).items()}


def _download(text: str, name: str) -> Response:
    return Response(
        text, mimetype="text/csv", headers={"Content-Disposition": f"attachment; filename={name}.csv"}
    )
