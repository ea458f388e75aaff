"""Certificates: none that is untrusted gets a request."""

import base64
import re
import socket
import ssl
import subprocess
import threading
from contextlib import suppress

import pytest

LOGIN = f"Basic {base64.b64encode(b'me:hunter2').decode()}"


@pytest.fixture
def certificate(program, tmp_path, monkeypatch):
    """certificate(...) gives a server's TLS context, with a certificate that signs itself."""

    def make(trusted=False, name="IP:127.0.0.1", signed=False):
        stem = tmp_path / str(len(list(tmp_path.glob("*.pem"))))
        key, public = stem.with_suffix(".key"), stem.with_suffix(".pem")
        options = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=camera{stem.name}"
        files = ["-addext", f"subjectAltName={name}", "-keyout", key, "-out", public]
        if signed:  # by the first, as by a camera's maker
            files += ["-CA", tmp_path / "0.pem", "-CAkey", tmp_path / "0.key"]
        subprocess.run([program("openssl"), *options.split(), *files], check=True, capture_output=True)
        if trusted:
            monkeypatch.setenv("SSL_CERT_FILE", str(public))
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(public, key)
        return context

    return make


def behind_login(folder):
    def answer(request):
        if request.headers["Authorization"] != LOGIN:
            return request.reply(status=401, WWW_Authenticate='Basic realm="camera"')
        body = (folder / request.path[1:]).read_bytes()
        request.reply(body, Content_Length=len(body))

    return answer


def with_login(url):
    return url.replace("://", "://me:hunter2@")


@pytest.fixture(scope="module")
def films(encode_pattern):
    return encode_pattern(0.4, "-movflags faststart a.mp4 -g 2 -hls_time 0.2 a.m3u8").parent


@pytest.mark.parametrize("name", ["a.mp4", "a.m3u8"])
@pytest.mark.parametrize("flags", [(), ("--verify-tls",)])
def test_a_trusted_certificate_passes_in_silence(detect, web, certificate, films, name, flags):
    server = web(behind_login(films), certificate(trusted=True))
    result = detect(with_login(f"{server.url}/{name}"), *flags)
    assert (result.exit_code, len(result.records)) == (0, 4) and "certificate" not in result.stderr


def advice(refusal):
    return re.search(r"--trust-certificate \w+", refusal.stderr)[0].split()


@pytest.mark.parametrize("name", ["a.mp4", "a.m3u8"])
@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        ({"name": "DNS:*.other.example"}, "self-signed"),
        ({"trusted": True, "name": "DNS:other.example"}, "mismatch"),
        ({"signed": True, "name": "IP:192.0.2.1"}, "issuer"),
    ],
)
def test_an_untrusted_certificate_gets_no_request_until_it_is_named(
    detect, web, certificate, films, name, kind, fault
):
    impostor = web(behind_login(films), certificate())
    server = web(behind_login(films), certificate(**kind))
    refused = detect(url := with_login(f"{server.url}/{name}"))
    assert (refused.exit_code, server.requests) == (1, [])
    assert "certificate is not trusted" in refused.stderr and fault in refused.stderr
    result = detect(url, *advice(refused))
    assert (result.exit_code, len(result.records)) == (0, 4) and "certificate" not in result.stderr
    assert detect(with_login(f"{impostor.url}/{name}"), *advice(refused)).exit_code == 1
    assert impostor.requests == []


def test_without_the_check_there_is_one_warning_for_many_connections(detect, web, certificate, photo):
    def camera(request):
        body = photo.read_bytes()
        request.reply(body, 200 if len(server.requests) < 4 else 404, Content_Length=len(body))

    server = web(camera, certificate())
    result = detect(server.url, "--poll", 0.05, "--reconnect", 0, "--no-verify-tls")
    assert result.records[-1]["frame"] == 2 and result.stderr.count("not trusted") == 1


def test_a_named_certificate_does_not_vouch_for_a_redirect(detect, web, certificate, films):
    server = web(behind_login(films), certificate())
    location = with_login(f"{server.url}/a.mp4")
    front = web(lambda request: request.reply(status=302, Location=location), certificate())
    assert (detect(front.url, *advice(detect(front.url))).exit_code, server.requests) == (1, [])


def test_the_check_follows_a_redirect(detect, web, certificate, films):
    server = web(behind_login(films), certificate())
    front = web(lambda request: request.reply(status=302, Location=with_login(f"{server.url}/a.mp4")))
    refused = detect(front.url)
    assert (refused.exit_code, server.requests) == (1, [])
    assert len(detect(front.url, *advice(refused)).records) == 4


@pytest.mark.parametrize("encryption", ["", "-hls_enc 1 -hls_enc_key 0123456789abcdef"])
def test_the_check_covers_a_playlists_segments(detect, web, certificate, encode_pattern, encryption):
    path = encode_pattern(0.4, f"-g 2 -hls_time 0.2 {encryption} a.m3u8")
    segments = web(behind_login(path.parent), certificate())
    playlist = re.sub(r'(?<=[\n"])a', f"{with_login(segments.url)}/a", path.read_text()).encode()
    front = web(
        lambda request: request.reply(playlist, Content_Length=len(playlist)), certificate(trusted=True)
    )
    refused = detect(f"{front.url}/a.m3u8")
    assert (refused.exit_code, segments.requests) == (1, [])
    result = detect(f"{front.url}/a.m3u8", *advice(refused))
    assert (result.exit_code, len(result.records)) == (0, 4)


@pytest.mark.parametrize("scheme", ["rtsps", "rtmps"])
def test_other_protocols_are_checked_too(detect, certificate, scheme):
    context, received = certificate(name="DNS:other.example"), []

    def listen():
        for _ in range(12):
            with suppress(OSError), context.wrap_socket(listener.accept()[0], server_side=True) as client:
                received.append(client.recv(100))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(10)
        threading.Thread(target=listen, daemon=True).start()
        url = with_login(f"{scheme}://127.0.0.1:{listener.getsockname()[1]}/live/main")
        refused = detect(url)
        assert "cannot be opened: its certificate is not trusted" in refused.stderr and not any(received)
        assert "not trusted" not in detect(url, *advice(refused)).stderr and any(received)


def test_a_malformed_fingerprint_is_refused(detect):
    result = detect("https://127.0.0.1:1/video", "--trust-certificate", "camera.pem")
    assert result.exit_code == 2 and "64 hexadecimal digits" in result.stderr
