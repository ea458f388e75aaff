"""One connection to the broker.

A client is never used twice: paho would send its unacknowledged messages again at once, before subscribers
are back, and an old total among them would be a step back.
"""

import hashlib
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from ..config._schema import Broker

_TIMEOUT, _KEEPALIVE = 5.0, 15  # seconds


@contextmanager
def connected(broker: Broker, name: str, will_topic: str) -> Iterator[mqtt.Client]:
    """Raises OSError, whose text goes on from "the broker"."""
    url, answered, reasons = broker.url, threading.Event(), []
    address = url.hostname, url.port or (8883 if url.scheme == "mqtts" else 1883)
    client = mqtt.Client(CallbackAPIVersion.VERSION2, name, reconnect_on_failure=False)
    if url.username is not None:
        client.username_pw_set(unquote(url.username), unquote(url.password or ""))
    if url.scheme == "mqtts":
        client.tls_set_context(_pinned(broker.trust_certificate) if broker.trust_certificate else None)
    client.will_set(will_topic, "offline", qos=1, retain=True)

    def on_connect(_client: object, _data: object, _flags: object, reason: Any, _more: object) -> None:
        reasons.append(reason)
        answered.set()

    client.on_connect, client.on_disconnect = on_connect, lambda *_: answered.set()
    try:
        client.connect(*address, keepalive=_KEEPALIVE)
    except ssl.SSLCertVerificationError as error:
        found = _fingerprint(ssl.PEM_cert_to_DER_cert(ssl.get_server_certificate(address, timeout=_TIMEOUT)))
        fault = getattr(error, "verify_message", "it is not the one that the file names")
        raise OSError(
            f"gets no login, as its certificate is not trusted ({fault}). "
            f'If it is the broker\'s own, put trust_certificate = "{found}" under [mqtt]'
        ) from None
    except (OSError, ValueError) as error:
        raise OSError(f"cannot be reached ({getattr(error, 'strerror', None) or error})") from None
    client.loop_start()
    try:
        answered.wait(_TIMEOUT)
        if not reasons or reasons[0].is_failure:
            raise OSError(f"refuses us: {reasons[0]}" if reasons else "does not answer as a broker")
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def _fingerprint(certificate: bytes) -> str:
    return hashlib.sha256(certificate).hexdigest()


def _pinned(fingerprints: tuple[str, ...]) -> ssl.SSLContext:
    """It accepts these certificates and no other, whoever signed them and whatever they name."""

    class PinnedSocket(ssl.SSLSocket):
        def do_handshake(self, block: bool = False) -> None:
            super().do_handshake(block)
            if _fingerprint(self.getpeercert(binary_form=True) or b"") not in fingerprints:
                self.close()
                raise ssl.SSLCertVerificationError

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode, context.sslsocket_class = False, ssl.CERT_NONE, PinnedSocket
    return context
