"""The keys of the TOML file. A camera's are the options of `pvqcv count`."""

import difflib
import errno
import ipaddress
import logging
import os
import re
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar
from urllib.parse import SplitResult, urlsplit
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    create_model,
    model_validator,
)
from pydantic import ValidationInfo as Info

from pvqcv.detection._internal import Detector, bundled_models
from pvqcv.media._internal import ReadOptions, Unreadable, find_sources, is_url, without_secrets
from pvqcv.pipeline._internal import PipelineOptions
from pvqcv.tracking._internal import Line, Zone, checked_name

Named = dict[str, list[float]]
Shapes = dict[str, Named]  # by type, which is lines, zones or ignore
Renames = dict[str, dict[str, str]]  # by type, and then from the old name to the new

MAX_PEOPLE = 1_000_000
_MAX_SHAPES, _MAX_CORNERS, _MAX_RECEIVERS = 32, 64, 16
_MESSAGES = {"dict_type": "must be a table", "model_type": "must be a table", "missing": "it is missing"}
_NOT_FOR_CAMERAS = {"lines", "zones", "within", "ignore", "model", "start_time", "reconnect"}


def _checked_by(check: Any) -> AfterValidator:
    """pydantic lets all errors but ValueError through, without their key."""

    def validate(value: Any, info: Info) -> Any:
        try:
            return check(value, (info.context or {}).get("folder"))
        except (TypeError, OSError) as error:
            has_file = isinstance(error, OSError) and error.filename
            raise ValueError(f"{error.filename}: {error.strerror}" if has_file else error) from None  # type: ignore[union-attr]

    return AfterValidator(validate)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _path(name: str, folder: Path) -> str:
    if any(each < " " for each in name):
        raise ValueError("between double quotes, a backslash starts an escape; use / or single quotes")
    return os.path.abspath(folder / os.path.expanduser(name))


def _file(name: str, folder: Path) -> str:
    with open(path := _path(name, folder), "rb"):
        return path


def _model(name: str, folder: Path) -> str:
    name = name if name in bundled_models() else _path(name, folder)
    Detector(name)
    return name


def _source(source: str, folder: Path) -> str:
    if not (is_url(source) or source.isdecimal()):
        typed, source = source, _path(source, folder)
        if not os.path.lexists(source):  # it may be a mistyped URL
            shown = source if without_secrets(typed) == typed else without_secrets(typed)
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), shown)
    [first, *others] = find_sources([source])
    if isinstance(first, Unreadable):
        raise first.error
    if others or first.is_still:
        raise ValueError("it must be one video, a URL or a camera's number")
    return source


def _broker_url(text: str) -> SplitResult:
    try:
        url = urlsplit(text)
        is_bare = url.port != 0 and not (url.path.strip("/") or url.query or url.fragment)
        if url.scheme in ("mqtt", "mqtts") and url.hostname and is_bare:
            return url
    except ValueError:
        pass
    raise ValueError(
        "must be like mqtt://USER:PASSWORD@HOST:1883, or mqtts://; "
        "write / ? and # in a password as %2F %3F and %23"
    )


def _topic(prefix: str) -> str:
    if set(prefix) & set("+#$") or not prefix.isprintable():
        raise ValueError("must be the start of a topic, without + # or $")
    return prefix


def _time_of_day(given: Any) -> time:
    if isinstance(given, str) and (
        found := re.fullmatch(r"\s*([01]?\d|2[0-3])[:.]([0-5]\d)(:[0-5]\d)?\s*", given)
    ):
        return time(int(found[1]), int(found[2]), int((found[3] or ":0")[1:]))
    if not isinstance(given, time):
        raise ValueError('must be a time of day, like "03:00"')
    return given


def _receiver(url: str) -> str:
    import apprise  # late, as it loads a plugin for each of its services

    logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)  # it would log the URL
    if not apprise.Apprise().add(url):
        raise ValueError(
            "Apprise cannot send to this URL; it takes such as ntfys://TOPIC or json://HOST/PATH"
        )
    return url


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _shapes(kind: type[Line | Zone], description: str) -> Any:
    def flat(points: list[Any]) -> list[float]:
        return [int(each) if each.is_integer() else each for point in kind(points).points for each in point]

    points = Annotated[list[Any], Field(max_length=2 * _MAX_CORNERS), AfterValidator(flat)]
    field: Any = Field(default_factory=dict, max_length=_MAX_SHAPES, description=description)
    return Annotated[dict[Name, points], field]


def _key(default: Any, description: str, **details: Any) -> Any:
    """The manual's list of keys is made from the descriptions. The default `...` means that it is needed."""
    return Field(default, description=description, **details)


Name = Annotated[str, AfterValidator(checked_name)]
Model = Annotated[str, _checked_by(_model)]
File = Annotated[str, _checked_by(_file)]
Source = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v), _checked_by(_source)]
Lines = Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)]
Receivers = Annotated[list[Annotated[str, AfterValidator(_receiver)]], BeforeValidator(_listed)]


class Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _suggest_keys(cls, table: Any) -> Any:
        if isinstance(table, dict) and (unknown := [key for key in table if key not in cls.model_fields]):
            near = difflib.get_close_matches(unknown[0], cls.model_fields, 1)
            advice = f"did you mean {near[0]}?" if near else f"there are {', '.join(cls.model_fields)}"
            raise ValueError(f".{unknown[0]}: no such key; {advice}")
        return table


class ShapeTables(Strict):
    lines: _shapes(Line, "A line to count at, as `[x1, y1, x2, y2]`.")  # type: ignore[valid-type]
    zones: _shapes(Zone, "The corners of a zone.")  # type: ignore[valid-type]
    ignore: _shapes(Zone, "The corners of a polygon in which nobody is counted.")  # type: ignore[valid-type]

    @property
    def shapes(self) -> Shapes:
        return self.model_dump(include=set(ShapeTables.model_fields))


class ShapeChange(ShapeTables):
    """What the page saves. `renamed` leads from old names to new, for those that have also moved."""

    renamed: dict[Literal["lines", "zones", "ignore"], dict[str, str]] = {}
    version: str | None = None


class _Camera(ShapeTables):
    source: Source = _key(
        ..., "A URL, a camera's number or a video. A snapshot URL is polled 5 times a second."
    )
    model: Model = _key("default", "A bundled model or a model file.")

    @property
    def options(self) -> dict[str, Any]:
        """Those that the file gives."""
        return {name: getattr(self, name) for name in self.model_fields_set - {"source", *self.shapes}}

    @property
    def is_video(self) -> bool:
        return os.path.isfile(self.source)


_OPTIONS: dict[str, Any] = {
    each.name: (
        Annotated[Any, _checked_by(lambda value, _, each=each: each.checked(value))],
        _key(1, "Threads for detection.") if each.name == "threads" else _key(each.default, each.help),
    )
    for each in (*PipelineOptions.declared(), *ReadOptions.declared())
    if each.name not in _NOT_FOR_CAMERAS
}
CameraConfig: Any = create_model("CameraConfig", __base__=_Camera, **_OPTIONS)


class Server(Strict):
    host: str = _key("127.0.0.1", "The address to listen on. Any but the loopback needs a password.")
    port: int = _key(8080, "0 takes any free one.", ge=0, le=65_535)
    password: str | None = _key(None, "The variable `PVQCV_PASSWORD` overrules it.", repr=False)
    hosts: list[Annotated[str, AfterValidator(str.lower)]] = _key(
        [], "Further names that it is reached under."
    )
    model: Model = _key("default", "The model that answers DeepStack's requests.")
    tls: bool | None = _key(None, "Whether it is HTTPS. It is beyond the loopback, or with a certificate.")
    certificate: File | None = _key(None, "A PEM file, in place of the certificate that it makes itself.")
    key: File | None = _key(None, "That certificate's key, unless it is in the same file.")

    @model_validator(mode="after")
    def _check_key(self) -> Self:
        if self.key and not self.certificate:
            raise ValueError(".key: it needs server.certificate")
        return self

    @property
    def uses_tls(self) -> bool:
        return bool(self.certificate or not is_loopback(self.host)) if self.tls is None else self.tls


class Broker(Strict):
    url: Annotated[Any, AfterValidator(lambda text: _broker_url(str(text)))] = _key(
        ..., "The broker, as `mqtt://` or `mqtts://` with any login.", repr=False
    )
    prefix: Annotated[str, AfterValidator(_topic)] = _key("pvqcv", "The start of our topics.", min_length=1)
    discovery: Annotated[str, AfterValidator(_topic)] = _key(
        "homeassistant", "The start of Home Assistant's topics. An empty one turns discovery off."
    )
    trust_certificate: _OPTIONS["trust_certificate"][0] = _key(  # type: ignore[valid-type]
        None, "The SHA-256 fingerprint of the broker's own certificate."
    )


class AreaConfig(Strict):
    lines: dict[str, Lines] = _key(..., "For the camera of that name, its lines that lead into the area.")
    capacity: int | None = _key(None, "The number at which it is full.", ge=1, le=MAX_PEOPLE)
    reset: Annotated[time, BeforeValidator(_time_of_day)] = _key(time(3), "When it is set to zero each day.")

    @model_validator(mode="after")
    def _check_lines(self) -> Self:
        if not self.lines:
            raise ValueError(".lines: an area needs at least one")
        return self

    def as_typed(self) -> dict[str, Any]:
        reset = self.reset.isoformat("seconds" if self.reset.second else "minutes")
        return {"lines": self.lines, **({"capacity": self.capacity} if self.capacity else {}), "reset": reset}


class Alerts(Strict):
    urls: Receivers = _key([], f"Up to {_MAX_RECEIVERS} of Apprise's.", max_length=_MAX_RECEIVERS, repr=False)


class Settings(Strict):
    database: Annotated[str, Field(min_length=1), _checked_by(_path)] | None = _key(
        None, "If not given, it has this file's name with `.sqlite`."
    )
    timezone: ZoneInfo | None = _key(None, "Such as `Europe/Rome`, in place of the system's.")
    server: Server = Field(default_factory=Server)
    mqtt: Broker | None = None
    cameras: dict[Name, CameraConfig] = {}
    areas: dict[Name, AreaConfig] = {}
    alerts: Alerts = Field(default_factory=Alerts)

    @model_validator(mode="after")
    def _check_areas(self) -> Self:
        for name, area in self.areas.items():
            for camera, lines in area.lines.items():
                if camera not in self.cameras:
                    raise ValueError(f".areas.{name}.lines: there is no camera {camera!r}")
                if unknown := [each for each in lines if each not in self.cameras[camera].lines]:
                    raise ValueError(f".areas.{name}.lines.{camera}: that camera has no line {unknown[0]!r}")
        return self


Table = TypeVar("Table", bound=Strict)


def validated(kind: type[Table], table: object, folder: Path = Path()) -> Table:
    """Raises ValueError, with the first mistake's key. It quotes no text, which could be a password."""
    try:
        return kind.model_validate(table, context={"folder": folder})
    except ValidationError as mistakes:
        mistake = mistakes.errors()[0]
    key = ".".join(str(part) for part in mistake["loc"] if str(part).isprintable() and part != "[key]")
    cause = _MESSAGES.get(mistake["type"], mistake["msg"].removeprefix("Value error, "))
    if key == "timezone":
        cause = 'no such zone; it must be a name like "Europe/Rome"'
    raise ValueError((key + cause if cause.startswith(".") else f"{key}: {cause}").lstrip(".: "))
