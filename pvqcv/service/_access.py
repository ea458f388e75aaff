"""Who may ask: the password, and the checks that keep other web sites out."""

import hmac
import ipaddress
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from flask import abort, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import ServiceUnavailable, Unauthorized

from ._config import is_loopback
from ._schema import Server

DETECTION_PATH = "/v1/vision/detection"


def check_request(config: Server) -> None:
    if not _is_our_name(request.headers.get("Host", ""), config):
        abort(403, "this is not the service's name; add it to server.hosts")
    if request.method not in ("GET", "HEAD"):
        origin = request.headers.get("Origin")
        is_foreign = (
            origin is not None and origin.partition("://")[2].lower() != request.headers["Host"].lower()
        )
        if is_foreign or request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
            abort(403, "another site may not change anything here")
    if config.password and not _has_password(config.password):
        raise Unauthorized(
            "the password is missing or wrong", www_authenticate=WWWAuthenticate("basic", {"realm": "pvqcv"})
        )


def _is_our_name(header: str, config: Server) -> bool:
    """A site can point its own name at this machine (DNS rebinding), but cannot be named by an address."""
    try:
        name = urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return False
    if is_loopback(name) or name in config.hosts:
        return True
    if is_loopback(config.host):
        return False
    try:
        return bool(ipaddress.ip_address(name))
    except ValueError:
        machine = socket.gethostname().lower()
        return name in (config.host.lower(), machine, f"{machine}.local")


def _has_password(password: str) -> bool:
    """With any user name; or as DeepStack's `api_key`."""
    given = request.authorization.password if request.authorization else None
    if given is None and request.path == DETECTION_PATH:
        given = request.form.get("api_key")
    return hmac.compare_digest((given or "").encode(errors="replace"), password.encode())


class Limit:
    """So many requests of one kind at once. One more is refused at once, and does not queue."""

    def __init__(self, count: int, what: str) -> None:
        self._places, self._message = threading.Semaphore(count), f"over {count} {what} at once"

    @contextmanager
    def __call__(self) -> Iterator[None]:
        if not self._places.acquire(blocking=False):
            raise ServiceUnavailable(self._message, retry_after=1)
        try:
            yield
        finally:
            self._places.release()
