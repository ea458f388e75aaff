"""The requests about the present: pictures, today's events, the number inside, and a camera's check."""

import json
import time
from typing import Annotated, Any

from flask import Flask, Response, abort
from pydantic import Field

from .._state import State
from ..config._schema import MAX_PEOPLE, Strict
from ..database._calendar import local
from ..database._names import described
from ._access import Limit
from ._requests import asked_area, asked_camera, body, refusals

MAX_PICTURES, MAX_EVENTS = 8, 20_000

_People = Annotated[int, Field(ge=0, le=MAX_PEOPLE)]


class _Correction(Strict):
    inside: _People


class _Check(Strict):
    counted: _People
    false: _People
    missed: _People


def add_live_routes(app: Flask, state: State, reports: Limit) -> None:
    pictures = Limit(MAX_PICTURES, "pictures")
    app.add_url_rule("/api/cameras", "cameras", state.totals)
    app.add_url_rule("/api/areas", "areas", state.inside)
    app.add_url_rule("/api/health", "health", state.health)

    @app.get("/api/picture")
    def picture() -> Response:
        with pictures():
            jpeg = asked_camera(state).picture() or abort(404, "there is no frame yet")
        return Response(jpeg, mimetype="image/jpeg")

    @app.get("/api/events")
    def events() -> list[dict[str, Any]]:
        tally, midnight = asked_camera(state).tally, state.midnight()
        with reports():
            own = [each for each in tally.store.latest_events()[0] if each.camera == tally.key]
            today = sorted((each for each in own if each.time >= midnight), key=lambda each: each.time)
            return described(tally.store, today[-MAX_EVENTS:], state.config.timezone)

    @app.put("/api/inside")
    def correct() -> dict[str, Any]:
        with refusals():
            (area := asked_area(state)).correct(body(_Correction).inside, time.time())
        return area.status(time.time())

    @app.get("/api/check")
    def check() -> list[dict[str, Any]]:
        with reports():
            return asked_camera(state).scans(state.config.timezone)

    @app.post("/api/check")
    def note_check() -> dict[str, Any]:
        tally = asked_camera(state).tally
        with refusals():
            given = body(_Check)
            if given.false > given.counted or not given.counted + given.missed:
                raise ValueError("somebody must have crossed, and no more can be false than were counted")
        result = given.model_dump() | {
            "accuracy": round((given.counted - given.false) / (given.counted + given.missed), 4),
            "datetime": local(time.time(), state.config.timezone).isoformat(timespec="seconds"),
        }
        tally.store.set_note(f"check {tally.key}", json.dumps(result))
        return result
