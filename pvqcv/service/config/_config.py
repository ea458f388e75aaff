"""The TOML file: reading it with every mistake named, and saving shapes to it with its comments kept."""

import os
import shutil
import threading
from pathlib import Path
from typing import Any

from pvqcv.core._internal import atomic_writer, parse_toml, read_text
from pvqcv.media._internal import is_url

from ._document import Document, Key
from ._schema import Named, Renames, Settings, Shapes, ShapeTables, is_loopback, validated

PASSWORD_VARIABLE = "PVQCV_PASSWORD"


class ChangedError(ValueError):
    """The file has been edited in a way that a save would undo."""


class Config:
    """From a .toml file, or else for the one source of this name. Raises ValueError or OSError."""

    def __init__(self, name: str, host: str | None = None, port: int | None = None) -> None:
        # Without a file nothing is kept.
        self.path = Path(name) if name.lower().endswith(".toml") and not is_url(name) else None
        settings = _read(self.path) if self.path else _trial(name)
        self.cameras, self.broker, self.timezone = settings.cameras, settings.mqtt, settings.timezone
        self.database = self.path and Path(settings.database or self.path.with_suffix(".sqlite"))
        self.server = server = settings.server
        server.host, server.port = host or server.host, server.port if port is None else port
        server.password = os.environ.get(PASSWORD_VARIABLE) or server.password
        if not (server.password or is_loopback(server.host)):
            raise ValueError(
                f"{server.host} can be reached from other machines, so it needs a password: "
                f"set server.password in the file, or {PASSWORD_VARIABLE}"
            )
        self._saving = threading.Lock()

    def save_shapes(self, camera: str, shapes: Shapes, renames: Renames) -> None:
        """Into the file as it is now, so that other edits stay. Raises ValueError or OSError."""
        with self._saving:
            if self.path is not None:
                _write_shapes(self.path, camera, self.cameras[camera].shapes, shapes, renames)
            for type_, named in shapes.items():
                setattr(self.cameras[camera], type_, named)


def _read(path: Path) -> Settings:
    text = read_text(path)
    try:
        settings = validated(Settings, parse_toml(text), path.parent)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if not settings.cameras:
        raise ValueError(f'{path}: cameras: there is none; add [cameras.door], with source = "..."')
    return settings


def _trial(source: str) -> Settings:
    try:
        return validated(
            Settings, {"cameras": {"camera": {"source": source, "lines": {"middle": [0.5, 0, 0.5, 1]}}}}
        )
    except ValueError as error:
        raise ValueError(str(error).removeprefix("cameras.camera.source: ")) from None


def _write_shapes(path: Path, camera: str, before: Shapes, after: Shapes, renames: Renames) -> None:
    text = read_text(path)
    try:
        expected = parse_toml(text)
        table = expected["cameras"][camera]
        typed = validated(
            ShapeTables, {type_: table[type_] for type_ in after if type_ in table}
        ).model_dump()
    except (ValueError, LookupError, TypeError):
        raise ChangedError(
            "the file has been edited, and has a mistake or no longer has this camera"
        ) from None
    document = Document(text)
    for type_, wanted in after.items():
        document.open_up(key := ("cameras", camera, type_))
        _edit(document, key, table.setdefault(type_, {}), typed[type_], before[type_], wanted, renames[type_])
    written = parse_toml(text := str(document))
    written["cameras"][camera] = {type_: {} for type_ in after} | written["cameras"][camera]
    if written != expected:
        raise ValueError("the configuration's layout cannot be edited safely; change the shapes in the file")
    has_crlf = b"\r" in path.read_bytes()
    with atomic_writer(path) as stream:
        shutil.copymode(path, stream.name)  # before the passwords go in
        stream.write((text.replace("\n", "\r\n") if has_crlf else text).encode())


def _edit(
    document: Document,
    key: Key,
    table: dict[str, Any],
    typed: Named,
    before: Named,
    after: Named,
    renames: dict[str, str],
) -> None:
    """Make the changes from `before` to `after`, in the document and in its parsed `table`, and no others.

    `typed` is what the file has now. Raises ChangedError if a change would undo an edit there.
    """
    earlier = {name: name for name in before if name in after and name not in {*renames, *renames.values()}}
    earlier |= {new: old for old, new in renames.items()}
    removed = [name for name in before if name not in earlier.values()]
    moved = {
        name: each for name, each in after.items() if name not in earlier or before[earlier[name]] != each
    }
    overwritten = [*removed, *(earlier[name] for name in moved if name in earlier)]
    clashes = [name for name in overwritten if typed.get(name, before[name]) != before[name]]
    clashes += [name for name in after if name in typed and name not in before]
    if clashes := clashes + [name for name in renames if name not in typed]:
        raise ChangedError(f"{clashes[0]} has been edited in the file; restart the service to take that up")
    for name in removed:
        document.remove((*key, name))
        table.pop(name, None)
    document.rename(key, renames)
    table.update({new: table.pop(old) for old, new in renames.items()})
    for name, numbers in moved.items():
        document.set((*key, name), numbers)
        table[name] = numbers
