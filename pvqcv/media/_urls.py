"""Telling URLs from files, and keeping their passwords out of messages and results."""

import os
import re

STREAM_SCHEMES = ("rtsp", "rtsps", "rtmp", "rtmps", "http", "https", "srt", "tcp", "udp", "rtp")

_SCHEME = re.compile(r"[a-z][a-z0-9+.-]+:/+", re.IGNORECASE)
_LOGIN = re.compile(r"[^/\\]+:[^\\].*@", re.DOTALL)
# Some cameras take the password in the path, as in /user=me&password=secret.
_SECRET_TAIL = re.compile(r"[?#]|(?:pass[a-z]*|pwd?|token|key|secret|auth)=", re.IGNORECASE)


def is_url(name: str) -> bool:
    """Also true of a mistyped one, which holds the password all the same."""
    return bool(_SCHEME.match(name) or _LOGIN.match(name)) and not os.path.lexists(name)


def without_secrets(url: str) -> str:
    """The URL with *** for its login and its query. Passwords often hold a bare @, / or ?."""
    scheme = match[0] if (match := _SCHEME.match(url)) else ""
    rest = url[len(scheme) :]
    host_start = rest.rfind("@") + 1
    tail = _SECRET_TAIL.search(rest)
    if tail and tail.start() < host_start:  # there is no telling which part is the secret
        return f"{scheme}***"
    shown = f"{rest[host_start : tail.end()]}***" if tail else rest[host_start:]
    return f"{scheme}***@{shown}" if host_start else scheme + shown
