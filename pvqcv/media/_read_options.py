"""The user's choices of how sources are read, as they travel from a command to the source that opens."""

import math
import re
from dataclasses import dataclass
from typing import Any

from pvqcv.core._internal import OptionGroup, option, ratio

TIMEOUT_SECONDS = 10.0
RECONNECT_SECONDS = 30.0
MAX_STRETCH = 4
_DAY = 86_400
_MIN_RATE, _MAX_RATE = 1 / _DAY, 10_000
_CAMERA_SIDES = range(1, 16_385)


def check_pixel_aspect(aspect: float) -> None:
    if not 1 / MAX_STRETCH <= aspect <= MAX_STRETCH:
        raise ValueError(f"a pixel's aspect must be from 1:{MAX_STRETCH} to {MAX_STRETCH}:1; got {aspect}")


def check_frame_rate(name: str, rate: float) -> None:
    if not _MIN_RATE <= rate <= _MAX_RATE:
        raise ValueError(f"{name} must be from one frame a day to {_MAX_RATE} a second; got {rate}")


def _size(value: Any) -> tuple[int, int]:
    try:
        width, height = map(int, value.lower().split("x")) if isinstance(value, str) else value
        if width in _CAMERA_SIDES and height in _CAMERA_SIDES:
            return int(width), int(height)
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"resolution must be a size such as 1280x720, of up to 16384 pixels each way; got {value}"
    )


def _fingerprints(value: Any) -> tuple[str, ...]:
    given = value if isinstance(value, list | tuple) else str(value).split(",")
    fingerprints = tuple(re.sub(r"[:\s]", "", str(each)).lower() for each in given)
    if not all(re.fullmatch("[0-9a-f]{64}", each) for each in fingerprints):
        raise ValueError("a certificate is named by its SHA-256 fingerprint, of 64 hexadecimal digits")
    return fingerprints


@dataclass(frozen=True, kw_only=True)
class ReadOptions(OptionGroup):
    timeout: float = option(TIMEOUT_SECONDS, "The longest wait for a frame.", "SECONDS", limits=(1e-3, 1e9))
    reconnect: float = option(
        RECONNECT_SECONDS, "How long to retry a lost stream.", "SECONDS", limits=(0, math.inf)
    )
    poll: float | None = option(None, "Fetch a snapshot URL this often.", "SECONDS", limits=(1e-3, _DAY))
    verify_tls: bool = option(True, "Refuse a server whose certificate is not trusted.")
    trust_certificate: tuple[str, ...] | None = option(
        None, "Trust the certificates with these fingerprints.", "SHA256,...", convert=_fingerprints
    )
    resolution: tuple[int, int] | None = option(None, "The size to ask a camera for.", "WxH", convert=_size)
    rotate: int = option(0, "Turn every picture clockwise.", choices=(0, 90, 180, 270), changes_results=True)
    pixel_aspect: float | None = option(
        None,
        "A pixel's shape before it is turned, such as 2:1, in place of the file's.",
        "W:H",
        convert=ratio,
        limits=(1 / MAX_STRETCH, MAX_STRETCH),
        changes_results=True,
    )
    fps: float | None = option(
        None,
        "The rate of a folder of images, or a video's true rate.",
        "F",
        convert=ratio,
        limits=(_MIN_RATE, _MAX_RATE),
        changes_results=True,
    )
