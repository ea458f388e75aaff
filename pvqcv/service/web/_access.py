"""Who may ask: the password, and the checks that keep other web sites out."""

import ipaddress
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from flask import abort, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import ServiceUnavailable, Unauthorized

from ..config._schema import Server, is_loopback
from ._password import Password

DETECTION_PATH = "/v1/vision/detection"


def check_request(config: Server, password: Password | None) -> None:
    if not _is_our_name(request.headers.get("Host", ""), config):
        abort(403, "this is not the service's name; add it to server.hosts")
    if request.method not in ("GET", "HEAD") and not _is_from_our_page(config):
        abort(403, "another site may not change anything here")
    if password and not _has_password(password):
        raise Unauthorized(
            "the password is missing or wrong", www_authenticate=WWWAuthenticate("basic", {"realm": "pvqcv"})
        )


def _is_our_name(header: str, config: Server) -> bool:
    """A site can point its own name at this machine (DNS rebinding), but cannot be named by an address."""
    name, _ = _name_and_port(header)
    if is_loopback(name) or name in config.hosts:
        return True
    if is_loopback(config.host):
        return False
    try:
        return bool(ipaddress.ip_address(name))
    except ValueError:
        machine = socket.gethostname().lower()
        return name in (config.host.lower(), machine, f"{machine}.local")


def _is_from_our_page(config: Server) -> bool:
    """Or from no page at all."""
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    if site in ("cross-site", "same-site"):
        return False
    if origin is None:
        return True
    (name, port), host = _name_and_port(origin.partition("://")[2]), _name_and_port(request.headers["Host"])
    if (name, port) == host:
        return True
    # A proxy passes the name without its port, or puts our own address there.
    if host == (name, None):
        return site == "same-origin" or name in config.hosts or not is_loopback(name)
    return name in config.hosts and name != host[0] and is_loopback(host[0])


def _name_and_port(text: str) -> tuple[str, int | None]:
    try:
        address = urlsplit(f"//{text}")
        return address.hostname or "", address.port
    except ValueError:
        return "", None


def _has_password(password: Password) -> bool:
    """With any user name; or as DeepStack's `api_key`."""
    given = request.authorization.password if request.authorization else None
    if given is None and request.path == DETECTION_PATH:
        given = request.form.get("api_key")
    return bool(given) and password.is_right(str(given), request.remote_addr or "")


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
