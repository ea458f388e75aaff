"""The web page, and the requests that it and other programs make."""

import sqlite3
import time
from datetime import date
from functools import partial
from typing import Any

from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException

from pvqcv.detection._internal import Detector

from .._state import State
from ..cameras._camera import Camera
from ..config._config import ChangedError
from ..config._schema import ShapeChange, ShapeTables, validated
from ._access import DETECTION_PATH, Limit, check_request
from ._deepstack import predictions
from ._metrics import metrics
from ._password import MAX_WAITING, Password
from ._reports import as_chart, as_csv

MAX_UPLOAD = 8 << 20
MAX_PICTURES, MAX_DETECTIONS, MAX_REPORTS = 8, 4, 4  # at once
THREADS = MAX_PICTURES + MAX_DETECTIONS + MAX_REPORTS + MAX_WAITING + 4  # so that refusals never queue
_MAX_CHART_BARS = 400
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def make_app(state: State) -> Flask:
    app = Flask(__name__, static_folder="page", static_url_path="/page")
    app.config["MAX_CONTENT_LENGTH"] = MAX_UPLOAD
    app.json.sort_keys = False  # type: ignore[attr-defined]
    server = state.config.server
    app.before_request(partial(check_request, server, Password(server.password) if server.password else None))
    app.register_error_handler(HTTPException, _as_json)
    app.after_request(_with_headers)
    app.add_url_rule("/", "page", lambda: app.send_static_file("index.html"))
    app.add_url_rule("/api/cameras", "cameras", state.totals)
    app.add_url_rule("/api/health", "health", state.health)
    app.add_url_rule(
        "/metrics", "metrics", lambda: Response(metrics(state), mimetype="text/plain; version=0.0.4")
    )
    _add_camera_routes(app, state)
    _add_history_routes(app, state)
    detector, detections = Detector(server.model, threads=1), Limit(MAX_DETECTIONS, "detections")

    @app.post(DETECTION_PATH)
    def detect() -> dict[str, Any]:
        with detections():
            return predictions(detector)

    return app


def _add_camera_routes(app: Flask, state: State) -> None:
    pictures = Limit(MAX_PICTURES, "pictures")

    @app.get("/api/picture")
    def picture() -> Response:
        with pictures():
            return Response(
                _camera(state).picture() or abort(404, "there is no frame yet"), mimetype="image/jpeg"
            )

    @app.get("/api/shapes")
    def shapes() -> dict[str, Any]:
        camera = _camera(state)
        return {"size": camera.tally.size, **camera.tally.shown_shapes()}

    @app.put("/api/shapes")
    def change_shapes() -> dict[str, Any]:
        camera = _camera(state)
        try:
            given = request.get_json()
            if not isinstance(given, dict) or given.keys() - {"renamed"} != ShapeTables.model_fields.keys():
                raise ValueError(
                    f"give {', '.join(ShapeTables.model_fields)} and any renamed, and nothing else"
                )
            new = validated(ShapeChange, given).model_dump()
            renames = new.pop("renamed")
            camera.set_shapes(new, renames, save=partial(state.config.save_shapes, camera.name))
        except ChangedError as error:
            abort(409, str(error))
        except (ValueError, RecursionError) as error:
            abort(400, str(error))
        except OSError as error:
            abort(507, f"the configuration cannot be saved: {error.strerror}")
        camera.tally.store.flush()
        return shapes()


def _add_history_routes(app: Flask, state: State) -> None:
    reports = Limit(MAX_REPORTS, "reports")

    def table(camera: str) -> Any:
        try:
            first = date.fromisoformat(request.args.get("from", state.today().isoformat()))
            last = date.fromisoformat(request.args.get("to", max(first, state.today()).isoformat()))
            return state.history(camera, request.args.get("by", "hour"), (first, last))
        except (ValueError, OverflowError) as error:
            abort(400, str(error))
        except sqlite3.Error as error:
            abort(503, f"the database cannot be read: {error}")

    @app.get("/api/counts")
    def counts() -> dict[str, Any]:
        with reports():
            found = table(_camera(state).name)
        return {
            "starts": [each.isoformat() for each in found.starts],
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
    def export() -> Response:
        names = [_camera(state).name] if "camera" in request.args else list(state.cameras)
        with reports():
            text = as_csv({name: table(name) for name in names})
        return Response(
            text, mimetype="text/csv", headers={"Content-Disposition": "attachment; filename=counts.csv"}
        )

    @app.get("/api/chart.svg")
    def chart() -> Response:
        width = min(max(request.args.get("width", 640, int), 240), 1600)
        with reports():
            if len((found := table(_camera(state).name)).starts) > _MAX_CHART_BARS:
                abort(400, f"a chart shows up to {_MAX_CHART_BARS} hours or days")
            picture = as_chart(found, request.args.get("by", "hour"), width, time.time())
        policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
        return Response(picture, mimetype="image/svg+xml", headers=policy)


def _camera(state: State) -> Camera:
    return state.cameras.get(request.args.get("camera", "")) or abort(404, "there is no such camera")


def _as_json(error: HTTPException) -> tuple[dict[str, Any], int, list[tuple[str, str]]]:
    headers = [(name, value) for name, value in error.get_headers() if name != "Content-Type"]
    return {"success": False, "error": error.description}, error.code or 500, headers


def _with_headers(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response
