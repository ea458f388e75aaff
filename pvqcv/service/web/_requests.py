"""What the routes share: reading a request, and turning an error into its status."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from flask import abort, request

from .._areas import Area
from .._setup import ChangedError
from .._state import State
from ..cameras._camera import Camera
from ..config._schema import Table, validated

MAX_JSON = 256 << 10


@contextmanager
def refusals() -> Iterator[None]:
    try:
        yield
    except ChangedError as error:
        abort(409, str(error))
    except (ValueError, OverflowError, RecursionError) as error:
        abort(400, str(error))
    except OSError as error:
        abort(507, f"the configuration cannot be saved: {error.strerror}")
    except sqlite3.Error as error:
        abort(503, f"the database cannot be read: {error}")


def body(kind: type[Table]) -> Table:
    if (request.content_length or 0) > MAX_JSON:
        abort(413, f"this request may have {MAX_JSON >> 10} KB")
    return validated(kind, request.get_json())


def asked_camera(state: State) -> Camera:
    return state.cameras.get(request.args.get("camera", "")) or abort(404, "there is no such camera")


def asked_area(state: State) -> Area:
    return state.areas.get(request.args.get("area", "")) or abort(404, "there is no such area")


def version_of(settings: object) -> str:
    """A save that gives it back is refused if those settings have changed since."""
    return hashlib.sha256(json.dumps(settings, default=str).encode()).hexdigest()[:16]


def check_version(given: str | None, settings: object) -> None:
    if given not in (None, version_of(settings)):
        raise ChangedError("this has been changed elsewhere in the meantime; look at it again, and then save")
