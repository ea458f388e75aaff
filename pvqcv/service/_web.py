"""The web page, and the requests that it and other programs make."""

import time
from datetime import date
from typing import Any

from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException

from pvqcv.detection._internal import Detector

from ._access import DETECTION_PATH, Limit, check_request
from ._camera import Camera
from ._deepstack import predictions
from ._history import as_chart, as_csv
from ._metrics import metrics
from ._schema import Shapes, validated
from ._state import State

MAX_UPLOAD = 8 << 20
MAX_PICTURES, MAX_DETECTIONS, MAX_REPORTS = 8, 4, 4  # at once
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
    app.before_request(lambda: check_request(state.config.server))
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
    detector, detections = Detector(state.config.server.model, threads=1), Limit(MAX_DETECTIONS, "detections")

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
        return {"size": camera.size, **camera.config.shapes}

    @app.put("/api/shapes")
    def change_shapes() -> dict[str, Any]:
        camera = _camera(state)
        try:
            given = request.get_json()
            if not isinstance(given, dict) or given.keys() != Shapes.model_fields.keys():
                raise ValueError(f"give {', '.join(Shapes.model_fields)}, and nothing else")
            new = validated(Shapes, given).model_dump()
            camera.set_shapes(new, save=lambda: state.config.save_shapes(camera.name, new))
        except (ValueError, RecursionError) as error:
            abort(400, str(error))
        except OSError as error:
            abort(507, f"the configuration cannot be saved: {error.strerror}")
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

    @app.get("/api/counts")
    def counts() -> dict[str, Any]:
        with reports():
            found = table(_camera(state).name)
        return {
            "starts": [each.isoformat() for each in found.starts],
            "watched_seconds": found.watched.tolist(),
            "series": [
                {"shape": key[0], "event": key[1], "counts": found.column(key)} for key in found.counts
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
