"""The requests that change the configuration: cameras, their shapes, and areas."""

import json
import os
import re
from typing import Annotated, Any

from flask import Flask, request
from pydantic import AfterValidator, BeforeValidator, Field

from pvqcv.media._internal import STREAM_SCHEMES, without_secrets

from .._setup import ChangedError, Setup
from .._state import State
from ..cameras._camera import Camera
from ..config._edits import with_area, with_camera, with_shapes
from ..config._schema import AreaConfig, Name, ShapeChange, ShapeTables, Strict
from ._requests import asked_area, asked_camera, body, check_version, refusals, version_of

MAX_CAMERAS, MAX_AREAS = 64, 32


def _address(source: str) -> str:
    """A path would let whoever has the page read this machine's files."""
    is_address = re.fullmatch(rf"({'|'.join(STREAM_SCHEMES)})://[^\s/\\]\S*|[0-9]{{1,3}}", source)
    if not is_address or not source.isprintable() or (os.path.lexists(source) and not source.isdecimal()):
        raise ValueError("it must be a URL, such as rtsp://me:secret@192.168.1.20/main, or a camera's number")
    if "***" in source:
        raise ValueError("type the whole address, with its login in place of the ***")
    return source


class _Address(Strict):
    source: Annotated[
        str,
        BeforeValidator(lambda given: str(given).strip()),
        Field(max_length=2048),
        AfterValidator(_address),
    ]
    trust_certificate: Annotated[str, Field(max_length=100)] | None = None


class _NewCamera(_Address):
    name: Name


class _AreaChange(AreaConfig):
    name: Name
    version: str | None = None  # an area that is there already needs it


def _described(camera: Camera) -> dict[str, Any]:
    config, tally = camera.config, camera.tally
    return {
        "source": os.path.basename(config.source) if config.is_video else without_secrets(config.source),
        "version": version_of(config.shapes),
        "check": json.loads(tally.store.note(f"check {tally.key}") or "null"),
    }


def add_setup_routes(app: Flask, state: State, setup: Setup) -> None:
    @app.get("/api/setup")
    def settings() -> dict[str, Any]:
        setup.follow_file()
        config = state.config
        return {
            "cameras": {name: _described(camera) for name, camera in state.cameras.items()},
            "areas": {
                name: each.as_typed() | {"version": version_of(each.as_typed())}
                for name, each in config.areas.items()
            },
        }

    @app.post("/api/cameras")
    def add_camera() -> dict[str, Any]:
        with refusals(), setup.editing() as save:
            keys = body(_NewCamera).model_dump()
            if (name := keys.pop("name")) in state.cameras:
                raise ChangedError("there is a camera of that name already")
            if len(state.cameras) >= MAX_CAMERAS:
                raise ValueError(f"the page adds up to {MAX_CAMERAS} cameras")
            save(with_camera(state.config.text, name, keys))
        return settings()

    @app.route("/api/cameras", methods=["PUT", "DELETE"])
    def change_camera() -> dict[str, Any]:
        """A new address replaces the old one whole, so no stored login goes to it."""
        with refusals(), setup.editing() as save:
            keys = body(_Address).model_dump() if request.method == "PUT" else None
            save(with_camera(state.config.text, asked_camera(state).name, keys))
        return settings()

    @app.put("/api/areas")
    def change_area() -> dict[str, Any]:
        with refusals(), setup.editing() as save:
            new, areas = body(_AreaChange), state.config.areas
            if new.name in areas and new.version is None:
                raise ChangedError("there is an area of that name already")
            if new.name not in areas and len(areas) >= MAX_AREAS:
                raise ValueError(f"the page adds up to {MAX_AREAS} areas")
            check_version(new.version, areas[new.name].as_typed() if new.name in areas else None)
            save(with_area(state.config.text, new.name, new.as_typed()))
        return settings()

    @app.delete("/api/areas")
    def remove_area() -> dict[str, Any]:
        with refusals(), setup.editing() as save:
            save(with_area(state.config.text, asked_area(state).name, None))
        return settings()

    @app.get("/api/shapes")
    def shapes() -> dict[str, Any]:
        setup.follow_file()
        camera = asked_camera(state)
        version = version_of(camera.config.shapes)
        return {"size": camera.tally.size, **camera.tally.shown_shapes(), "version": version}

    @app.put("/api/shapes")
    def change_shapes() -> dict[str, Any]:
        with refusals(), setup.editing() as save:
            camera, given = asked_camera(state), body(ShapeChange)
            if not given.model_fields_set >= ShapeTables.model_fields.keys():
                raise ValueError(f"give {', '.join(ShapeTables.model_fields)}")
            check_version(given.version, before := camera.config.shapes)
            after, renames = camera.as_written(given.shapes, given.model_dump()["renamed"])
            save(with_shapes(state.config.text, camera.name, before, after, renames), {camera.name: renames})
        return shapes()
