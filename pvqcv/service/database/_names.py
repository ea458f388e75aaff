"""Which camera and which shape a name stands for, so that history follows a rename.

Counts go by a key, which is the first name that a camera or a shape had.
"""

import hashlib
import itertools
import json
from collections.abc import Collection, Mapping
from datetime import tzinfo
from typing import Any, NamedTuple

from pvqcv.tracking._internal import MAX_NAME, Size

from ..config._schema import Renames, Shapes
from ._calendar import local
from ._store import Count, Store

_HASH_ROUNDS = 50_000


class Shape(NamedTuple):
    """A row of the table `shapes`."""

    camera: str
    type: str
    key: str
    name: str
    points: str | None = None  # as JSON; None once it is deleted
    width: int | None = None  # of the picture that it was drawn on
    height: int | None = None
    since: float | None = None  # the start of its span


def renames_between(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, str]:
    """Of those whose value has moved to another name."""
    left, found = {name: value for name, value in old.items() if new.get(name) != value}, {}
    for name, value in new.items():
        if old.get(name) != value and (same := [each for each in left if left[each] == value]):
            found[same[0]] = name
            del left[same[0]]
    return found


def register_cameras(store: Store, sources: dict[str, str], now: float) -> dict[str, str]:
    """Give each name's key. A new name with the source of one that is gone is a rename."""
    known = store.rows("cameras")
    # A URL can hold a password.
    salt = str(store.note("instance")).encode()
    hashes = {
        name: hashlib.pbkdf2_hmac("sha256", source.encode(errors="replace"), salt, _HASH_ROUNDS, 8).hex()
        for name, source in sources.items()
    }
    present = {name: source for _, name, source in known if source}
    renames = renames_between(
        {name: source for name, source in present.items() if name not in hashes},
        {name: source for name, source in hashes.items() if name not in present},
    )
    names = _named_anew({key: name for key, name, _ in known}, sources, renames)
    with store.together:
        for key, old, _ in known:
            if names[key] != old:
                store.put("renames", now, key, "camera", "", old, names[key])
        for key, name in names.items():
            store.put("cameras", key, name, hashes.get(name))
    return {name: key for key, name in names.items() if name in sources}


def shapes_of(store: Store, camera: str) -> list[Shape]:
    """With those that were deleted."""
    return [Shape(*row) for row in store.rows("shapes") if row[0] == camera]


def described(store: Store, events: list[Count], zone: tzinfo | None) -> list[dict[str, Any]]:
    """As JSON, with the present names of their shapes."""
    names, rows = {row[:3]: row[3] for row in store.rows("shapes")} if events else {}, []
    for time, camera, shape, kind, dwell in events:
        word = "line" if kind in ("in", "out") else "zone"
        row = {"datetime": local(time, zone).isoformat(timespec="milliseconds"), "event": kind}
        row[word] = names.get((camera, f"{word}s", shape), shape)
        rows.append(row | ({} if dwell is None else {"dwell": dwell}))
    return rows


def register_shapes(
    store: Store, camera: str, shapes: Shapes, size: Size | None, now: float, renames: Renames | None = None
) -> None:
    """Take these as all that the camera has from now on. New points in pixels refer to `size`.

    Unless `renames` are given, a shape was renamed if its points have turned up under another name.
    """
    with store.together:
        # A camera's first shapes were there for all the time that it has watched.
        start = now if store.note(f"registered {camera}") else 0.0
        store.set_note(f"registered {camera}", "yes")
        for type_, named in shapes.items():
            known = {each.key: each for each in shapes_of(store, camera) if each.type == type_}
            points = {name: json.dumps(numbers) for name, numbers in named.items()}
            present = {each.name: each.points for each in known.values() if each.points}
            moves = renames_between(present, points) if renames is None else renames[type_]
            for key, name in _named_anew({k: each.name for k, each in known.items()}, named, moves).items():
                old = known.get(key, Shape(camera, type_, key, name))
                _change(store, old, old._replace(name=name, points=points.get(name)), size, start, now)


def _change(store: Store, old: Shape, new: Shape, size: Size | None, start: float, now: float) -> None:
    identity = old[:3]
    if new.points != old.points or new.width is None:
        new = new._replace(width=size and size[0], height=size and size[1])
    if new.points and not old.points:
        new = new._replace(since=start)
        store.put("spans", *identity, start, None)
    elif old.points and not new.points:
        store.put("spans", *identity, old.since, now)
    if new.name != old.name:
        store.put("renames", now, *identity, old.name, new.name)
    if new != old:
        store.put("shapes", *new)


def _named_anew(names: dict[str, str], wanted: Collection[str], renames: dict[str, str]) -> dict[str, str]:
    """Each key's name, with a new key for each wanted name that has none."""
    result = {key: renames.get(name, name) for key, name in names.items()}
    for key, name in names.items():
        if name not in renames and name in renames.values():  # the two histories must not be added up
            result[key] = _unused(name, {*result.values(), *wanted})
    for name in wanted:
        if name not in result.values():
            result[_unused(name, result)] = name
    return result


def _unused(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name[: MAX_NAME - 8]} ({number})" for number in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)
