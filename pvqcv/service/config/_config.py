"""The TOML file: reading it with every mistake named, and saving it."""

import os
import shutil
from pathlib import Path

import tomlkit

from pvqcv.core._internal import atomic_writer, parse_toml, read_text
from pvqcv.media._internal import is_url

from ._schema import Settings, is_loopback, validated

PASSWORD_VARIABLE = "PVQCV_PASSWORD"
_NEW_FILE = "# Add cameras on the page, or here. A change takes effect when you save this file.\n"


def file_of(name: str) -> Path | None:
    """None if the name is a source to try out, for which nothing is kept."""
    return Path(name) if name.lower().endswith(".toml") and not is_url(name) else None


def start_file(path: Path) -> None:
    """Only its owner can read it, as it will hold passwords."""
    with open(path, "x", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(_NEW_FILE)


class Config:
    """From a .toml file, or else for the one source of this name. Raises ValueError or OSError."""

    def __init__(
        self, name: str, host: str | None = None, port: int | None = None, text: str | None = None
    ) -> None:
        self._arguments, self.path = (name, host, port), file_of(name)
        if text is None:
            trial = {"cameras": {"camera": {"source": name, "lines": {"middle": [0.5, 0, 0.5, 1]}}}}
            text = read_text(self.path) if self.path else tomlkit.dumps(trial)
        try:
            settings = validated(Settings, parse_toml(text), self.path.parent if self.path else Path())
        except ValueError as error:
            cause = (
                f"{self.path}: {error}" if self.path else str(error).removeprefix("cameras.camera.source: ")
            )
            raise ValueError(cause) from None
        self.text, self.cameras, self.areas = text, settings.cameras, settings.areas
        self.broker, self.alert_urls, self.timezone = settings.mqtt, settings.alerts.urls, settings.timezone
        self.database = self.path and Path(settings.database or self.path.with_suffix(".sqlite")).absolute()
        self.server = server = settings.server
        server.host, server.port = host or server.host, server.port if port is None else port
        server.password = os.environ.get(PASSWORD_VARIABLE) or server.password
        if not (server.password or is_loopback(server.host)):
            raise ValueError(
                f"{server.host} can be reached from other machines, so it needs a password: "
                f"set server.password in the file, or {PASSWORD_VARIABLE}"
            )

    def with_text(self, text: str) -> "Config":
        return Config(*self._arguments, text)

    def save(self) -> None:
        if self.path is not None:
            has_crlf = b"\r" in self.path.read_bytes()
            with atomic_writer(self.path) as stream:
                shutil.copymode(self.path, stream.name)  # before the passwords go in
                stream.write((self.text.replace("\n", "\r\n") if has_crlf else self.text).encode())
