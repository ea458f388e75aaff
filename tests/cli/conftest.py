import functools
import http.server
import json
import subprocess
import sys
import threading
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

import pvqcv
from pvqcv.cli import main
from pvqcv.media.video._writer import video_writer


@pytest.fixture(scope="session")
def street_clip():
    return Path(__file__).resolve().parents[2] / "data" / "street.mp4"


@pytest.fixture(scope="session")
def street_image(street_clip):
    """The middle of the clip's first frame, which holds two people."""
    return next(pvqcv.media.read_video(street_clip)).image[200:540, 300:540].copy()


@pytest.fixture
def photo(street_image, tmp_path):
    path = tmp_path / "street.png"
    Image.fromarray(street_image[..., ::-1]).save(path)
    return path


@pytest.fixture
def clip(street_image, tmp_path):
    """People, nobody and people again, at uneven times."""
    with video_writer(tmp_path / "clip.mp4", Fraction(10)) as video:
        for image, time in [(street_image, 0), (np.zeros_like(street_image), 0.1), (street_image, 0.5)]:
            video.write(image, time)
    return tmp_path / "clip.mp4"


@pytest.fixture
def detect(tmp_path, monkeypatch):
    """Run `pvqcv detect` in the test's folder. The result also has the `records` that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        result = CliRunner().invoke(main, ["detect", *map(str, arguments)], catch_exceptions=False)
        result.records = [json.loads(line) for line in result.stdout.splitlines() if line.startswith('{"so')]
        return result

    return run


@pytest.fixture
def count(tmp_path, monkeypatch):
    """Run `pvqcv count` in the test's folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(
        main, ["count", *map(str, arguments)], catch_exceptions=False
    )


@pytest.fixture
def walk(tmp_path, monkeypatch):
    """walk.mp4 and the folder frames, with a detector that takes each bright patch for a person.

    They hold 20 frames of 160x120, at 10 a second. One person's centre goes right along y = 30, from x = 20
    by 6 pixels a frame. Another's goes left along y = 90, from x = 140 by 4. Frames 6 and 7 are empty.
    """

    def find_patches(_detector, image, threshold=0.0, region=None):
        grey = image.y if hasattr(image, "y") else image[..., 1]
        patches = cv2.connectedComponentsWithStats((grey > 128).astype(np.uint8))[2][1:, :4]
        xyxy = np.hstack([patches[:, :2], patches[:, :2] + patches[:, 2:]]).astype(np.float32)
        return pvqcv.Detections(xyxy, np.full(len(xyxy), 2, np.float32))

    for detector in pvqcv.Detector, pvqcv.StaticCameraDetector:
        monkeypatch.setattr(detector, "detect", find_patches)
    (tmp_path / "frames").mkdir()
    with video_writer(tmp_path / "walk.mp4", 10) as video:
        for index in range(20):
            image = np.zeros((120, 160, 3), np.uint8)
            for x, y in [] if index in (6, 7) else [(20 + 6 * index, 30), (140 - 4 * index, 90)]:
                image[y - 20 : y + 20, x - 8 : x + 8] = 255
                image[y - 20 : y + 20 : 2, x - 4 : x + 4] = 170  # stripes, for a blur to remove
            video.write(image)
            cv2.imwrite(str(tmp_path / "frames" / f"{index:02}.png"), image)
    return "walk.mp4"


@pytest.fixture
def start_python():
    """Start Python with these arguments and pipes for its output, on the pvqcv that is under test."""
    processes = []

    def start(*arguments, **options):
        command = [sys.executable, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen(command, cwd=Path(pvqcv.__file__).parents[1], **pipes, **options))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


class Request(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self)
        with suppress(OSError):  # the client has gone
            self.server.answer(self)

    def reply(self, body=b"", status=200, **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def web():
    """web(answer) serves on loopback. It has its `url`, the `requests` so far, and a `closed` event."""
    servers = []

    def serve(answer, tls=None):
        server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Request)
        server.answer, server.requests, server.closed = answer, [], threading.Event()
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        servers.append(server)
        return server

    yield serve
    for server in servers:
        server.closed.set()
        server.shutdown()
        server.server_close()


@pytest.fixture(scope="session")
def encode_pattern(program, tmp_path_factory):
    """encode_pattern(seconds, "OPTIONS NAME") gives the path of a test pattern at 10 frames a second."""

    @functools.cache
    def encode(seconds, command_line):
        folder = tmp_path_factory.mktemp("pattern")
        command = f"-nostdin -v error -f lavfi -i testsrc2=s=160x120:r=10:d={seconds} {command_line}".split()
        subprocess.run([program("ffmpeg"), *command], cwd=folder, check=True)
        return folder / command[-1]

    return encode
