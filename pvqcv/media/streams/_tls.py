"""Checking servers' certificates, before anything is sent to them."""

import hashlib
import os
import socket
import ssl
import tempfile
import weakref
from contextlib import closing, suppress
from functools import cached_property
from typing import Any
from urllib.parse import SplitResult, urljoin, urlsplit

from .._frames import Reading

_TLS_PORTS = {"https": 443, "rtmps": 443, "rtsps": 322}
_MAX_REDIRECTS = 8  # as in FFmpeg


class TlsPolicy:
    """A certificate passes if an authority vouches for it, or if the user has given its fingerprint."""

    def __init__(self, name: str, reading: Reading) -> None:
        self._name, self._reading, self._options = name, reading, reading.options
        self._has_warned = False
        # PyAV's FFmpeg may look for authorities where this system has none, so it gets Python's.
        authorities = ssl.get_default_verify_paths().cafile  # follows SSL_CERT_FILE
        self.ffmpeg_options = {"tls_verify": "1"} | ({"ca_file": authorities} if authorities else {})

    def https_connection(self, host: str, **arguments: Any) -> Any:
        """For urllib. Connecting raises OSError if the certificate does not pass."""
        from http.client import HTTPSConnection  # slow to import

        judge = self._judge

        class Connection(HTTPSConnection):
            def connect(self) -> None:
                try:
                    super().connect()
                except ssl.SSLCertVerificationError as error:
                    self._context = _context(checks=False)
                    super().connect()
                    judge(self.sock.getpeercert(True) or b"", error.verify_message)

        return Connection(host, context=self._checking, **arguments)

    def reconsider(self, url: str) -> bool:
        """After FFmpeg has failed, for it names no cause: whether `ffmpeg_options` now admit the server.

        Raises OSError if its certificate does not pass.
        """
        if not (untrusted := self._first_untrusted(url)):
            return False
        address, certificate, fault = untrusted
        self._judge(certificate, fault)
        self.ffmpeg_options = (
            self._only(address, certificate) if self._options.verify_tls else {"tls_verify": "0"}
        )
        return True

    def _judge(self, certificate: bytes, fault: str) -> None:
        fingerprint = hashlib.sha256(certificate).hexdigest()
        if fingerprint in (self._options.trust_certificate or ()):
            return
        message = f"its certificate is not trusted ({fault.rstrip('.')})"
        if self._options.verify_tls:
            raise OSError(
                f"{message}, so nothing was sent to it. If the camera shows the same SHA-256 fingerprint, "
                f"trust it with --trust-certificate {fingerprint}, or with trust_certificate in Python or a "
                "service's file"
            )
        if not self._has_warned:
            self._has_warned = True
            self._reading.notify(f"{self._name}: {message}; reading it all the same, as was asked")

    def _only(self, address: tuple[str, int], certificate: bytes) -> dict[str, str]:
        """Options under which FFmpeg accepts this one certificate, whatever name it bears."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        context.load_verify_locations(cadata=certificate)
        try:
            with self._shake_hands(address, context) as connection:
                fields: Any = connection.getpeercert()
        except ssl.SSLCertVerificationError as error:
            raise OSError(f"its certificate must be renewed ({error.verify_message})") from None
        names = [name for kind, name in fields.get("subjectAltName", ()) if kind in ("DNS", "IP Address")]
        names += [name for part in fields["subject"] for kind, name in part if kind == "commonName"]
        descriptor, path = tempfile.mkstemp(".pem")
        weakref.finalize(self, os.unlink, path)
        with open(descriptor, "w") as file:
            file.write(ssl.DER_cert_to_PEM_cert(certificate))
        return {"tls_verify": "1", "ca_file": path, "verifyhost": [*names, address[0]][0].replace("*", "any")}

    def _first_untrusted(self, url: str) -> tuple[tuple[str, int], bytes, str] | None:
        """The address, the certificate and its fault: at this URL, or where that redirects to."""
        with suppress(OSError, ValueError):
            for _ in range(_MAX_REDIRECTS):
                scheme, _, rest = url.partition("://")
                parts = urlsplit(f"{scheme}://{rest[rest.split('/')[0].rfind('@') + 1 :]}")
                if scheme in _TLS_PORTS:
                    address = parts.hostname or "", parts.port or _TLS_PORTS[scheme]
                    try:
                        self._shake_hands(address, self._checking).close()
                    except ssl.SSLCertVerificationError as error:
                        with self._shake_hands(address, _context(checks=False)) as connection:
                            return address, connection.getpeercert(True) or b"", error.verify_message
                if not (scheme.startswith("http") and (location := self._redirect(parts))):
                    break
                url = urljoin(parts.geturl(), location)
        return None

    def _redirect(self, url: SplitResult) -> str | None:
        from http.client import HTTPConnection, HTTPException

        connection: Any = self.https_connection if url.scheme == "https" else HTTPConnection
        server = connection(url.netloc, timeout=self._options.timeout)
        with closing(server), suppress(HTTPException):
            server.request("GET", url._replace(scheme="", netloc="").geturl() or "/")
            with server.getresponse() as response:
                return response.getheader("Location")
        return None

    def _shake_hands(self, address: tuple[str, int], context: ssl.SSLContext) -> ssl.SSLSocket:
        with socket.create_connection(address, self._options.timeout) as plain:
            return context.wrap_socket(plain, server_hostname=address[0])

    @cached_property
    def _checking(self) -> ssl.SSLContext:
        return _context(checks=True)


def _context(checks: bool) -> ssl.SSLContext:
    if not checks:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        return context
    context = ssl.create_default_context()
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # Python 3.13 sets it, and FFmpeg asks for less
    return context
