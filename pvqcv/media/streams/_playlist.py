"""Fetching an HLS playlist and its segments for FFmpeg.

FFmpeg does not pass its TLS options on to segments: version 8 accepts any certificate there, and 9 refuses
every camera that signs its own.
"""

import http.client
import io
import re
import string
import tempfile
import urllib.request
from pathlib import Path
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.parse import quote, unquote, urljoin, urlsplit

import av

from ..video._pyav import open_input
from ._tls import TlsPolicy

_REFERENCE = re.compile(r'^[^#\s].*?(?=\s*$)|(?<=URI=")[^"]*', re.MULTILINE)
_MAX_BYTES = 1 << 30


class _HttpsHandler(urllib.request.HTTPSHandler):
    def __init__(self, tls: TlsPolicy) -> None:
        urllib.request.AbstractHTTPHandler.__init__(self)
        self._tls = tls

    def https_open(self, req: urllib.request.Request) -> http.client.HTTPResponse:
        return self.do_open(self._tls.https_connection, req)


def _decrypted(segment: bytes, options: dict[str, str]) -> bytes:
    """FFmpeg has the cipher, but decrypts only what it opens itself."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "segment")).write_bytes(segment)
        secret = {name: options[name] for name in ("key", "iv")}
        with open_input(f"crypto:{path}", format="data", options=secret) as container:
            return b"".join(map(bytes, container.demux()))


class PlaylistFetcher:
    """PyAV's `io_open`. An error cannot pass through FFmpeg, so a failure gives no data, and is noted."""

    def __init__(self, tls: TlsPolicy, timeout: float) -> None:
        self._https, self._timeout = _HttpsHandler(tls), timeout
        self._logins = urllib.request.HTTPPasswordMgrWithDefaultRealm()
        self._cookies = urllib.request.HTTPCookieProcessor()
        self.failure: str | None = None

    def __call__(self, url: str, _flags: int, options: dict[str, str]) -> io.BytesIO:
        try:
            start, end = int(options.get("offset", 0)), int(options.get("end_offset", 0))
            body = self._fetch(url.removeprefix("crypto+"), start, end)
            return io.BytesIO(_decrypted(body, options) if url.startswith("crypto+") else body)
        except (OSError, ValueError, http.client.HTTPException, av.FFmpegError) as error:
            self.failure = self.failure or self._describe(error)
            return io.BytesIO()

    def _fetch(self, url: str, start: int, end: int) -> bytes:
        with self._open(url, {"Range": f"bytes={start}-{end - 1}"} if end else {}) as response:
            body = response.read(_MAX_BYTES)
            if response.length:
                raise OSError("the download broke off")
        if end and response.status != http.HTTPStatus.PARTIAL_CONTENT:
            body = body[start:end]
        if not body.startswith(b"#EXTM3U"):
            return body
        # FFmpeg does not learn of a redirect, so it would look for relative names in the wrong place.
        text = body.decode(errors="replace")
        return _REFERENCE.sub(lambda name: urljoin(response.url, name[0]), text).encode()

    def _open(self, url: str, headers: dict[str, str]) -> Any:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https"):
            raise OSError("its playlist names something that is not on a web server")
        host = parts.netloc.rpartition("@")[2]
        if parts.username is not None:
            login = unquote(parts.username), unquote(parts.password or "")
            self._logins.add_password(None, f"{parts.scheme}://{host}/", *login)
        address = quote(parts._replace(netloc=host).geturl(), safe=string.punctuation)
        return self._opener().open(urllib.request.Request(address, headers=headers), timeout=self._timeout)

    def _opener(self) -> urllib.request.OpenerDirector:
        opener = urllib.request.build_opener(
            self._https,
            urllib.request.HTTPBasicAuthHandler(self._logins),
            urllib.request.HTTPDigestAuthHandler(self._logins),
            self._cookies,
        )
        opener.addheaders = [("User-Agent", "pvqcv")]
        return opener

    def _describe(self, error: Exception) -> str:
        """Without the URL, which some of these errors hold."""
        if isinstance(error, HTTPError):
            return f"Server returned {error.code} {http.client.responses.get(error.code, '')}".strip()
        cause = error.reason if isinstance(error, URLError) else error
        if isinstance(cause, TimeoutError):
            return f"no answer in {self._timeout:g} s"
        if isinstance(cause, OSError):
            return cause.strerror or str(cause)
        return "an address or the server's answer is malformed"
