"""The certificate for HTTPS: the user's, or one that the service makes for itself."""

import ipaddress
import os
import socket
import ssl
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from pvqcv.core._internal import atomic_writer

from ..config._schema import Server

_LIFE = timedelta(825)  # Apple's systems accept no longer one
_RENEWAL = timedelta(90)  # before its end


def tls_context(config: Server, own: Path) -> tuple[ssl.SSLContext | None, str | None]:
    """None for plain HTTP. If the certificate is the one kept at `own`, its fingerprint comes with it."""
    if not config.uses_tls:
        return None, None
    fingerprint = None if config.certificate else own_certificate(own, _names(config), datetime.now(UTC))
    context, path = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), config.certificate or own
    try:
        context.load_cert_chain(path, config.key, password="")  # or OpenSSL would ask on the terminal
    except ssl.SSLError:
        raise ValueError(
            f"{path}: it must be a certificate in PEM form, with its unencrypted key in it or in server.key"
        ) from None
    return context, fingerprint


def own_certificate(path: Path, names: list[str], now: datetime) -> str:
    """Make one, unless that at `path` will do for a while and for these names. Gives its fingerprint."""
    wanted = [_general_name(each) for each in names]
    try:
        certificate = x509.load_pem_x509_certificate(path.read_bytes())
        has = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        will_do = now + _RENEWAL < certificate.not_valid_after_utc and set(wanted) <= set(has)
    except (FileNotFoundError, ValueError, x509.ExtensionNotFound):
        will_do = False
    if not will_do:
        certificate, key = _self_signed(wanted, now)
        pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
        with atomic_writer(path) as stream:
            os.chmod(stream.name, 0o600)  # before the key goes in
            stream.write(
                certificate.public_bytes(pem) + key.private_bytes(pem, form, serialization.NoEncryption())
            )
    return certificate.fingerprint(hashes.SHA256()).hex(":").upper()


def _names(config: Server) -> list[str]:
    machine = socket.gethostname().lower()
    names = ["localhost", "127.0.0.1", machine, f"{machine}.local", config.host.lower(), *config.hosts]
    return [each for each in dict.fromkeys(names) if each.isascii() and each not in ("0.0.0.0", "::")]


def _general_name(name: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(name))
    except ValueError:
        return x509.DNSName(name)


def _self_signed(
    names: list[x509.GeneralName], now: datetime
) -> tuple[x509.Certificate, ec.EllipticCurvePrivateKey]:
    key, serial = ec.generate_private_key(ec.SECP256R1()), x509.random_serial_number()
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"pvqcv {serial % 10**8}")])
    start = now - timedelta(1)  # for clocks that are behind
    builder = (
        x509.CertificateBuilder(subject, subject, key.public_key(), serial, start, start + _LIFE)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
    )
    return builder.sign(key, hashes.SHA256()), key
