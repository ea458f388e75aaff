"""The web page, and the requests that it and other programs make."""

from functools import partial
from importlib.resources import files
from typing import Any

from flask import Flask, Response, send_file
from werkzeug.exceptions import HTTPException

from pvqcv.detection._internal import Detector

from .._setup import Setup
from .._state import State
from ._access import DETECTION_PATH, Limit, check_request
from ._deepstack import predictions
from ._live_routes import MAX_PICTURES, add_live_routes
from ._metrics import metrics
from ._password import MAX_WAITING, Password
from ._report_routes import add_report_routes
from ._setup_routes import add_setup_routes

MAX_UPLOAD = 8 << 20
MAX_DETECTIONS, MAX_REPORTS = 4, 4  # at once
THREADS = MAX_PICTURES + MAX_DETECTIONS + MAX_REPORTS + MAX_WAITING + 4  # so that refusals never queue
_CHART_JS = files("chartkick") / "django/static/chartkick/Chart.bundle.js"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def make_app(state: State, setup: Setup) -> Flask:
    app = Flask(__name__, static_folder="page", static_url_path="/page")
    app.config["MAX_CONTENT_LENGTH"] = MAX_UPLOAD
    app.json.sort_keys = False  # type: ignore[attr-defined]
    server = state.config.server
    app.before_request(partial(check_request, server, Password(server.password) if server.password else None))
    app.register_error_handler(HTTPException, _as_json)
    app.after_request(_with_headers)
    app.add_url_rule("/", "page", lambda: app.send_static_file("index.html"))
    app.add_url_rule("/page/chart.js", "chart_js", lambda: send_file(str(_CHART_JS), "text/javascript"))
    app.add_url_rule(
        "/metrics", "metrics", lambda: Response(metrics(state), mimetype="text/plain; version=0.0.4")
    )
    add_live_routes(app, state, reports := Limit(MAX_REPORTS, "reports"))
    add_report_routes(app, state, reports)
    add_setup_routes(app, state, setup)
    detector, detections = Detector(server.model, threads=1), Limit(MAX_DETECTIONS, "detections")

    @app.post(DETECTION_PATH)
    def detect() -> dict[str, Any]:
        with detections():
            return predictions(detector)

    return app


def _as_json(error: HTTPException) -> tuple[dict[str, Any], int, list[tuple[str, str]]]:
    headers = [(name, value) for name, value in error.get_headers() if name != "Content-Type"]
    return {"success": False, "error": error.description}, error.code or 500, headers


def _with_headers(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response
