"""Certificates: checked always, and refused on request."""

import base64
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

    def make(trusted=False, name="IP:127.0.0.1"):
        stem = tmp_path / str(len(list(tmp_path.glob("*.pem"))))
        key, public = stem.with_suffix(".key"), stem.with_suffix(".pem")
        options = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=camera{stem.name}"
        files = ["-addext", f"subjectAltName={name}", "-keyout", key, "-out", public]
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


@pytest.mark.parametrize("name", ["a.mp4", "a.m3u8"])
def test_a_camera_that_signs_its_own_is_read_after_a_warning(detect, web, certificate, films, name):
    result = detect(with_login(f"{web(behind_login(films), certificate()).url}/{name}"))
    assert (result.exit_code, len(result.records)) == (0, 4)
    assert (
        result.stderr.count("not trusted (self-signed certificate)") == 1 and "hunter2" not in result.output
    )


def test_there_is_one_warning_for_many_connections(detect, web, certificate, photo):
    def camera(request):
        body = photo.read_bytes()
        request.reply(body, 200 if len(server.requests) < 4 else 404, Content_Length=len(body))

    server = web(camera, certificate())
    result = detect(server.url, "--poll", 0.05, "--reconnect", 0)
    assert result.records[-1]["frame"] == 2 and result.stderr.count("not trusted") == 1


@pytest.mark.parametrize(
    ("kind", "fault"), [({}, "self-signed"), ({"trusted": True, "name": "DNS:other.example"}, "mismatch")]
)
def test_verify_tls_refuses_before_any_request(detect, web, certificate, films, kind, fault):
    server = web(behind_login(films), certificate(**kind))
    result = detect(with_login(f"{server.url}/a.mp4"), "--verify-tls")
    assert (result.exit_code, server.requests) == (1, [])
    assert "certificate is not trusted" in result.stderr and fault in result.stderr


def test_the_check_follows_a_redirect(detect, web, certificate, films):
    server = web(behind_login(films), certificate())
    front = web(lambda request: request.reply(status=302, Location=with_login(f"{server.url}/a.mp4")))
    assert (detect(front.url, "--verify-tls").exit_code, server.requests) == (1, [])
    result = detect(front.url)
    assert (result.exit_code, result.stderr.count("not trusted")) == (0, 1)


def test_the_check_covers_a_playlists_segments(detect, web, certificate, films):
    segments = web(behind_login(films), certificate())
    playlist = (films / "a.m3u8").read_text().replace("\na", f"\n{with_login(segments.url)}/a").encode()
    front = web(
        lambda request: request.reply(playlist, Content_Length=len(playlist)), certificate(trusted=True)
    )
    assert (detect(f"{front.url}/a.m3u8", "--verify-tls").exit_code, segments.requests) == (1, [])
    result = detect(f"{front.url}/a.m3u8")
    assert (result.exit_code, len(result.records), result.stderr.count("not trusted")) == (0, 4, 1)


@pytest.mark.parametrize("scheme", ["rtsps", "rtmps"])
def test_other_protocols_are_checked_too(detect, certificate, scheme):
    context, received = certificate(), []

    def listen():
        for _ in range(8):
            with suppress(OSError), context.wrap_socket(listener.accept()[0], server_side=True) as client:
                received.append(client.recv(100))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(10)
        threading.Thread(target=listen, daemon=True).start()
        url = with_login(f"{scheme}://127.0.0.1:{listener.getsockname()[1]}/live/main")
        refused = detect(url, "--verify-tls")
        assert "cannot be opened: its certificate is not trusted" in refused.stderr and not any(received)
        assert "reading it all the same" in detect(url).stderr and any(received)
