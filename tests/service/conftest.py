import getpass
import http.server
import json
import socket
import subprocess
import threading
import time
import urllib.request
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import cv2
import pytest

from pvqcv.media import read_video
from pvqcv.service._internal import Config, Service
from pvqcv.service.database._store import Store
from pvqcv.service.web._app import make_app


@pytest.fixture(scope="session")
def until():
    """until(condition) waits for it to be true, and gives its value."""

    def wait(condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "it did not come true"
            time.sleep(0.03)
        return value

    return wait


@pytest.fixture(scope="session")
def clip():
    return Path(__file__).parents[2] / "data" / "street.mp4"


@pytest.fixture(scope="session")
def jpegs(clip):
    return [cv2.imencode(".jpg", frame.image)[1].tobytes() for frame in read_video(clip)]


@pytest.fixture
def camera(jpegs):
    """The sample clip as an MJPEG camera on loopback. It refuses everybody while `is_up` is False."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if not server.is_up:
                return self.send_error(503)
            self.send_response(200)
            self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=f")
            self.end_headers()
            with suppress(OSError):
                for jpeg in jpegs * 100:
                    if not server.is_up:
                        return
                    head = b"--f\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg)
                    self.wfile.write(head + jpeg + b"\r\n")
                    time.sleep(0.1)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.is_up, server.url = True, f"http://me:hunter2@127.0.0.1:{server.server_port}/door?key=hunter2"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.is_up = False
        server.shutdown()


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "counts.sqlite")) as opened:
        yield opened


@pytest.fixture
def configure(tmp_path, clip):
    """configure(text) writes the file. CLIP stands for the sample clip."""

    def write(text):
        path = tmp_path / "counts.toml"
        path.write_text(text.replace("CLIP", json.dumps(str(clip))), "utf-8")
        return path

    return write


@pytest.fixture
def serve(configure):
    """serve(text) runs the service on a free port. `get(path)` gives its JSON, and `stop()` ends it.

    `client` makes any other request.
    """
    with ExitStack() as everything:

        def start(text):
            stack, stop = everything.enter_context(ExitStack()), threading.Event()
            service = stack.enter_context(Service(Config(str(configure(text)), port=0)))
            thread = threading.Thread(target=service.run, args=[stop])
            thread.start()
            stack.callback(thread.join)
            stack.callback(stop.set)
            service.get = lambda path: json.load(urllib.request.urlopen(service.url + path))
            service.client = make_app(service.state, service.setup).test_client()
            service.stop = stack.close
            return service

        yield start


class Mosquitto:
    def __init__(self, program, folder):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self._command, self._process = [program, "-c", folder / "mosquitto.conf"], None
        self._command[2].write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\n")
        self.url = f"mqtt://me:hunter2@127.0.0.1:{self.port}"

    def use_tls(self, pem):
        self.stop()
        with open(self._command[2], "a") as settings:
            settings.write(f"certfile {pem}\nkeyfile {pem}\nuser {getpass.getuser()}\n")
        self.url = self.url.replace("mqtt:", "mqtts:")
        self.start()

    def start(self):
        self._process = subprocess.Popen(self._command, stderr=subprocess.PIPE, text=True)
        assert any("running" in line for line in self._process.stderr)
        threading.Thread(target=self._process.stderr.read, daemon=True).start()

    def stop(self):
        self._process.kill()
        self._process.wait()


@pytest.fixture
def broker(program, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "/usr/sbin", prepend=":")
    server = Mosquitto(program("mosquitto"), tmp_path)
    server.start()
    yield server
    server.stop()
