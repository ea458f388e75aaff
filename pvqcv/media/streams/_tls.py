"""Checking servers' certificates."""

import socket
import ssl
from urllib.parse import urlsplit

from .._frames import Reading

_TLS_PORTS = {"https": 443, "rtmps": 443, "rtsps": 322}


class TlsPolicy:
    """Certificates are checked until one fails. That is refused, or else warned of once."""

    def __init__(self, name: str, reading: Reading) -> None:
        self._name, self._reading = name, reading
        self.verifies = True

    def report_failure(self, fault: str) -> None:
        """Raises OSError under `verify_tls`."""
        message = f"its certificate is not trusted ({fault.rstrip('.')})"
        if self._reading.options.verify_tls:
            raise OSError(message)
        self.verifies = False
        self._reading.notify(f"{self._name}: {message}; reading it all the same. --verify-tls would refuse")


def ffmpeg_tls_options(verify: bool) -> dict[str, str]:
    """PyAV's FFmpeg may look for authorities where this system has none, so it gets Python's."""
    authorities = ssl.get_default_verify_paths().cafile  # follows SSL_CERT_FILE
    return {"tls_verify": str(int(verify)), **({"ca_file": authorities} if verify and authorities else {})}


def tls_context(verify: bool) -> ssl.SSLContext:
    context = ssl.create_default_context()
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # Python 3.13 sets it, and FFmpeg asks for less
    if not verify:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def certificate_fault(url: str, timeout: float) -> str | None:
    """What is wrong with the certificate at this URL, if anything. Sends nothing but a handshake."""
    try:
        scheme, _, rest = url.partition("://")
        address = urlsplit("//" + rest.split("/")[0].rpartition("@")[2])
        if scheme in _TLS_PORTS and address.hostname:
            port = address.port or _TLS_PORTS[scheme]
            with socket.create_connection((address.hostname, port), timeout) as plain:
                tls_context(verify=True).wrap_socket(plain, server_hostname=address.hostname).close()
    except ssl.SSLCertVerificationError as error:
        return error.verify_message
    except (OSError, ValueError):
        pass
    return None
