"""The TOML file: reading it with every mistake named, and saving shapes to it with its comments kept."""

import ipaddress
import os
import shutil
import threading
from pathlib import Path
from typing import Any

import tomlkit

from pvqcv.core._internal import atomic_writer, parse_toml, read_text
from pvqcv.media._internal import is_url

from ._schema import Settings, validated

PASSWORD_VARIABLE = "PVQCV_PASSWORD"


class Config:
    """From a .toml file, or else for the one source of this name. Raises ValueError or OSError."""

    def __init__(self, name: str, host: str | None = None, port: int | None = None) -> None:
        # Without a file nothing is kept.
        self.path = Path(name) if name.lower().endswith(".toml") and not is_url(name) else None
        settings = _read(self.path) if self.path else _trial(name)
        self.cameras, self.broker, self.timezone = settings.cameras, settings.mqtt, settings.timezone
        self.database = self.path and self.path.parent / (settings.database or f"{self.path.stem}.sqlite")
        self.server = server = settings.server
        server.host, server.port = host or server.host, server.port if port is None else port
        server.password = os.environ.get(PASSWORD_VARIABLE) or server.password
        if not (server.password or is_loopback(server.host)):
            raise ValueError(
                f"{server.host} can be reached from other machines, so it needs a password: "
                f"set server.password in the file, or {PASSWORD_VARIABLE}"
            )
        self._saving = threading.Lock()

    def save_shapes(self, camera: str, shapes: dict[str, Any]) -> None:
        """Into the file as it is now, so that other edits stay. Raises ValueError or OSError."""
        with self._saving:
            if self.path is not None:
                _write_shapes(self.path, camera, shapes)
            for kind, named in shapes.items():
                setattr(self.cameras[camera], kind, named)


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


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _write_shapes(path: Path, camera: str, shapes: dict[str, Any]) -> None:
    try:
        document: Any = tomlkit.parse(read_text(path))
        table = document["cameras"][camera]
    except (ValueError, LookupError, TypeError):
        raise ValueError("the configuration has been changed, and no longer has this camera") from None
    expected = document.unwrap()
    for kind, wanted in shapes.items():
        for name in [name for name in table.get(kind, {}) if name not in wanted]:
            del table[kind][name]
        for name, numbers in wanted.items():
            if kind not in table:
                table[kind] = tomlkit.inline_table()
            if table[kind].get(name) != numbers:
                table[kind][name] = numbers
        expected["cameras"][camera][kind] = wanted
    text = tomlkit.dumps(document)
    written = parse_toml(text)
    written["cameras"][camera] = {kind: {} for kind in shapes} | written["cameras"][camera]
    if written != expected:
        raise ValueError("the configuration's layout cannot be edited safely; change the shapes in the file")
    has_crlf = b"\r" in path.read_bytes()
    with atomic_writer(path) as stream:
        shutil.copymode(path, stream.name)  # before the passwords go in
        stream.write((text.replace("\n", "\r\n") if has_crlf else text).encode())
