"""The TOML file: reading it with every mistake named, and saving shapes to it with its comments kept."""

import difflib
import ipaddress
import os
import shutil
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit
from zoneinfo import ZoneInfo

import tomlkit

from pvqcv.core._internal import atomic_writer, parse_toml, read_text, real_number, whole_number
from pvqcv.detection._internal import Detector, bundled_models
from pvqcv.media._internal import ReadOptions, Unreadable, find_sources, is_url
from pvqcv.tracking._internal import Counter, Line, Zone

Shapes = dict[str, dict[str, list[float]]]  # by kind and name

SHAPE_KINDS: dict[str, type[Line | Zone]] = {"lines": Line, "zones": Zone, "ignore": Zone}
MAX_SHAPES, MAX_CORNERS, MAX_NAME = 32, 64, 64
PASSWORD_VARIABLE = "PVQCV_PASSWORD"
_NUMBER = (int, float)
_TOP = {"database": str, "timezone": str, "server": dict, "mqtt": dict, "cameras": dict}
_SERVER = {"host": str, "port": int, "password": str, "hosts": list, "model": str}
_MQTT = {"url": str, "prefix": str, "discovery": str}
_READING = {"rotate": int, "pixel_aspect": _NUMBER, "timeout": _NUMBER, "poll": _NUMBER, "verify_tls": bool}
_SEARCH = {"model": str, "threshold": _NUMBER, "min_height": _NUMBER, "anchor": str, "static_camera": bool}
_CAMERA = {"source": (str, int), **_SEARCH, **_READING, **dict.fromkeys(SHAPE_KINDS, dict)}
_KIND_NAMES = {
    str: "text in quotes",
    int: "a whole number",
    bool: "true or false",
    dict: "a table",
    list: "a list",
}


@dataclass
class CameraConfig:
    source: str = field(repr=False)
    shapes: Shapes
    options: dict[str, Any]  # of `pvqcv.track`


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    uses_tls: bool
    login: tuple[str, str] | None = field(repr=False)
    prefix: str
    discovery: str  # Home Assistant's prefix; empty for none


@dataclass
class Config:
    cameras: dict[str, CameraConfig]
    path: Path | None = None  # None if a source was given in its place; nothing is kept then
    database: Path | None = None
    timezone: tzinfo | None = None  # None is the system's
    host: str = "127.0.0.1"
    port: int = 8080
    password: str | None = field(default=None, repr=False)
    hosts: tuple[str, ...] = ()
    model: str = "default"
    broker: Broker | None = None
    _saving: threading.Lock = field(default_factory=threading.Lock, repr=False)

    def save_shapes(self, camera: str, shapes: Shapes) -> None:
        """Into the file as it is now, so that other edits stay. Raises ValueError or OSError."""
        with self._saving:
            if self.path is not None:
                _write_shapes(self.path, camera, shapes)
            self.cameras[camera].shapes = shapes


def load_config(name: str, host: str | None = None, port: int | None = None) -> Config:
    """From a .toml file, or else for the one source of this name. Raises ValueError or OSError."""
    if name.lower().endswith(".toml") and not is_url(name):
        path = Path(name)
        text = read_text(path)
        with _at(name):
            config = _from_tables(parse_toml(text), path)
    else:
        camera = {"source": name, "lines": {"middle": [0.5, 0, 0.5, 1]}}
        config = Config({"camera": _camera(camera, Path(), "")})
    config.host, config.port = host or config.host, config.port if port is None else port
    config.password = os.environ.get(PASSWORD_VARIABLE) or config.password
    if not (config.password or is_loopback(config.host)):
        raise ValueError(
            f"{config.host} can be reached from other machines, so it needs a password: "
            f"set server.password in the file, or {PASSWORD_VARIABLE}"
        )
    return config


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@contextmanager
def _at(key: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, OSError) as error:
        cause = (
            f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        )
        raise ValueError(f"{key}: {cause}" if key else str(cause)) from None


def _checked(table: object, known: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """No message quotes a value, which could be a password."""
    if not isinstance(table, dict):
        raise ValueError(f"{prefix.rstrip('.')}: must be a table")
    for key, value in table.items():
        if key not in known:
            near = difflib.get_close_matches(key, known, 1)
            advice = f"did you mean {near[0]}?" if near else f"there are {', '.join(known)}"
            raise ValueError(f"{prefix}{key}: no such key; {advice}")
        if not isinstance(value, known[key]) or (isinstance(value, bool) and known[key] is not bool):
            wanted = "a number" if known[key] is _NUMBER else _KIND_NAMES.get(known[key], _KIND_NAMES[str])
            raise ValueError(f"{prefix}{key}: must be {wanted}")
    return table


def _from_tables(tables: dict[str, Any], path: Path) -> Config:
    top, folder = _checked(tables, _TOP, ""), path.parent
    server = _checked(top.get("server", {}), _SERVER, "server.")
    if not top.get("cameras"):
        raise ValueError('cameras: there is none; add [cameras.door], with source = "..."')
    cameras = {}
    for name, table in top["cameras"].items():
        with _at("cameras"):
            _check_name(name)
        cameras[name] = _camera(table, folder, f"cameras.{name}.")
    config = Config(cameras, path, folder / top.get("database", f"{path.stem}.sqlite"))
    if "timezone" in top:
        try:
            config.timezone = ZoneInfo(top["timezone"])
        except (LookupError, ValueError, OSError):
            raise ValueError('timezone: no such zone; it must be a name like "Europe/Rome"') from None
    with _at("server.port"):
        config.port = whole_number(server.get("port", config.port), "it", 0, 65_535)
    with _at("server.model"):
        config.model = _model(server.get("model", config.model), folder)
    config.host, config.password = server.get("host", config.host), server.get("password")
    config.hosts = tuple(str(each).lower() for each in server.get("hosts", []))
    if "mqtt" in top:
        config.broker = _broker(_checked(top["mqtt"], _MQTT, "mqtt."))
    return config


def _camera(table: object, folder: Path, prefix: str) -> CameraConfig:
    table = _checked(table, _CAMERA, prefix)
    with _at(prefix and f"{prefix}source"):
        if "source" not in table:
            raise ValueError("it is missing; give a URL, a video file or a camera's number")
        source = str(table["source"])
        if not (is_url(source) or source.isdecimal()):
            source = os.path.abspath(folder / source)
        [first, *others] = find_sources([source])
        if isinstance(first, Unreadable):
            raise first.error
        if others or first.is_still:
            raise ValueError("it must be one video, a URL or a camera's number")
    options = {key: table[key] for key in (*_SEARCH, *_READING) if key in table}
    checks: dict[str, Callable[[Any], object]] = {
        "model": lambda value: options.update(model=_model(value, folder)),
        "threshold": lambda value: real_number(value, "it", -100, 100),
        "min_height": lambda value: real_number(value, "it", 1, 1e5),
        "anchor": lambda value: Counter(anchor=value),
    }
    for key, value in list(options.items()):
        with _at(prefix + key):
            if key in _READING:
                ReadOptions(**{key: value})
            elif key in checks:
                checks[key](value)
    return CameraConfig(source, checked_shapes(table, prefix), options)


def _model(name: str, folder: Path) -> str:
    name = name if name in bundled_models() else os.path.abspath(folder / name)
    Detector(name)
    return name


def checked_shapes(table: Mapping[str, Any], prefix: str = "") -> Shapes:
    """Each as a flat list of numbers."""
    shapes: Shapes = {}
    for kind, make in SHAPE_KINDS.items():
        given, shapes[kind] = table.get(kind, {}), {}
        with _at(prefix + kind):
            if not isinstance(given, dict) or len(given) > MAX_SHAPES:
                raise ValueError(f"must be a table of up to {MAX_SHAPES} named shapes")
            for name in given:
                _check_name(name)
        for name, points in given.items():
            with _at(f"{prefix}{kind}.{name}"):
                if not isinstance(points, list) or len(points) > 2 * MAX_CORNERS:
                    raise ValueError(f"must be a list of numbers, for up to {MAX_CORNERS} points")
                numbers = [number for point in make(points).points for number in point]
                shapes[kind][name] = [int(each) if each.is_integer() else each for each in numbers]
    return shapes


def _check_name(name: str) -> None:
    if not (name.strip() and name.isprintable() and len(name) <= MAX_NAME):
        raise ValueError(f"the name {name[: MAX_NAME + 1]!r} must be one line of 1 to {MAX_NAME} characters")


def _broker(table: dict[str, Any]) -> Broker:
    try:
        url = urlsplit(table.get("url", ""))
        host, port = url.hostname, url.port or (8883 if url.scheme == "mqtts" else 1883)
        if (
            url.scheme not in ("mqtt", "mqtts")
            or not host
            or url.path.strip("/")
            or url.query
            or url.fragment
        ):
            raise ValueError
    except ValueError:
        raise ValueError(
            "mqtt.url: must be like mqtt://USER:PASSWORD@HOST:1883, or mqtts://; "
            "write / ? and # in a password as %2F %3F and %23"
        ) from None
    prefixes = {"prefix": table.get("prefix", "pvqcv"), "discovery": table.get("discovery", "homeassistant")}
    for key, prefix in prefixes.items():
        if set(prefix) & set("+#$") or not prefix.isprintable() or (key == "prefix" and not prefix):
            raise ValueError(f"mqtt.{key}: must be the start of a topic, without + # or $")
    login = None if url.username is None else (unquote(url.username), unquote(url.password or ""))
    return Broker(host, port, url.scheme == "mqtts", login, **prefixes)


def _write_shapes(path: Path, camera: str, shapes: Shapes) -> None:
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
