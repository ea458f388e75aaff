"""HTTPS, connections that do not behave, and wrong passwords."""

import hashlib
import socket
import ssl
import stat
import threading
import urllib.request
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from werkzeug.exceptions import TooManyRequests

from pvqcv.service.config._schema import Server
from pvqcv.service.web import _password, _server
from pvqcv.service.web._certificate import own_certificate, tls_context

DOOR = '[cameras.door]\nsource = "http://127.0.0.1:1/"\n'


def echo(environ, start_response):
    start_response("200 OK", [])
    return [environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"]))]


@pytest.mark.parametrize(
    ("settings", "uses_tls"),
    [
        ({}, False),
        ({"host": "0.0.0.0"}, True),
        ({"host": "::"}, True),
        ({"host": "0.0.0.0", "tls": False}, False),
        ({"tls": True}, True),
    ],
)
def test_beyond_loopback_it_is_https_unless_turned_off(tmp_path, settings, uses_tls):
    context, _ = tls_context(Server(**settings), tmp_path / "own.pem")
    assert (context is not None) == (tmp_path / "own.pem").exists() == uses_tls


@pytest.mark.parametrize(
    ("settings", "name"), [("tls = true", "counts-https.pem"), ('certificate = "mine.pem"', "mine.pem")]
)
def test_a_client_that_trusts_its_certificate_gets_the_page(serve, tmp_path, settings, name):
    own_certificate(tmp_path / "mine.pem", ["127.0.0.1"], datetime.now(UTC))
    service = serve(f"[server]\n{settings}\n{DOOR}")
    trusting = ssl.create_default_context(cafile=tmp_path / name)
    assert b"<title>" in urllib.request.urlopen(service.url, context=trusting).read()
    if name != "mine.pem":
        served = ssl.get_server_certificate(("127.0.0.1", int(service.url.split(":")[2][:-1])))
        assert (
            service.fingerprint == hashlib.sha256(ssl.PEM_cert_to_DER_cert(served)).digest().hex(":").upper()
        )


def test_its_own_certificate_is_private_and_lasts_until_it_will_not_do(tmp_path):
    path, now = tmp_path / "own.pem", datetime(2026, 5, 1, tzinfo=UTC)
    first = own_certificate(path, ["a.example"], now)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert own_certificate(path, ["a.example"], now + timedelta(700)) == first
    second = own_certificate(path, ["a.example"], now + timedelta(800))
    assert len({first, second, own_certificate(path, ["b.example"], now + timedelta(800))}) == 3


def test_a_file_that_is_no_certificate_is_named(serve):
    with pytest.raises(ValueError, match=r"counts\.toml: it must be a certificate"):
        serve(f'[server]\ncertificate = "counts.toml"\n{DOOR}')


@pytest.mark.parametrize(
    ("tls", "start"),
    [
        (False, b""),
        (False, b"GET / HT"),
        (False, b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 999\r\n\r\n1"),
        (True, b""),
        (True, b"\x16\x03\x01"),
    ],
)
def test_connections_that_stall_hold_up_nobody(tmp_path, tls, start):
    context, _ = tls_context(Server(tls=tls), tmp_path / "own.pem")
    with ExitStack() as stack:
        server = stack.enter_context(closing(_server.WebServer(echo, "127.0.0.1", 0, context, 1, 1000)))
        address = "127.0.0.1", int(server.url.split(":")[2][:-1])
        for _ in range(_server.MAX_CONNECTIONS + 5):
            stack.enter_context(socket.create_connection(address)).sendall(start)
        trusting = ssl.create_default_context(cafile=tmp_path / "own.pem") if tls else None
        chunks = iter([b"in ", b"chunks"])
        assert urllib.request.urlopen(server.url, chunks, 20, context=trusting).read() == b"in chunks"


def test_unfinished_uploads_cannot_fill_the_memory(monkeypatch):
    monkeypatch.setattr(_server, "MAX_BUFFERED", 1000)
    with ExitStack() as stack:
        server = stack.enter_context(closing(_server.WebServer(echo, "127.0.0.1", 0, None, 1, 1000)))
        address = "127.0.0.1", int(server.url.split(":")[2][:-1])
        first = stack.enter_context(socket.create_connection(address, 20))
        first.sendall(b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 999\r\n\r\n" + bytes(600))
        assert len(urllib.request.urlopen(server.url, bytes(600)).read()) == 600
        assert first.recv(1) == b""


@pytest.fixture
def clock(monkeypatch):
    """It stands still, but while the password's check sleeps."""
    clock = SimpleNamespace(now=1000.0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(_password, "time", clock)
    return clock


@pytest.mark.parametrize("address", ["192.0.2.7", "2001:db8::{}"])
def test_wrong_passwords_are_slowed_and_logged(clock, caplog, address):
    password = _password.Password("sésame")
    assert not any(password.is_right(f"guess {n}", address.format(n)) for n in range(23))
    assert clock.now == 1020 and caplog.text.count("wrong password from") == 23 and "guess" not in caplog.text
    assert password.is_right("sésame", "192.0.2.8") and not password.is_right("guess 22", address.format(1))
    assert clock.now == 1020
    assert password.is_right("sésame", address.format(1)) and clock.now == 1021


def test_guesses_cannot_be_made_side_by_side(clock):
    password, asleep, wake = _password.Password("sésame"), threading.Event(), threading.Event()
    clock.sleep = lambda _: (asleep.set(), wake.wait(60))
    guesses = threading.Thread(target=lambda: [password.is_right(guess, "192.0.2.7") for guess in "abcd"])
    guesses.start()
    assert asleep.wait(60)
    with pytest.raises(TooManyRequests):
        password.is_right("sésame", "192.0.2.7")
    wake.set()
    guesses.join()
