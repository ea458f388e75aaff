"""Real streams, which ffmpeg serves on loopback."""

import base64
import functools
import http.server
import itertools
import json
import re
import signal
import socket
import subprocess
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest

from pvqcv.media import read_stream, read_video


class Server:
    """Serves one client at a time, at 50 frames a second."""

    def __init__(self, ffmpeg):
        self._ffmpeg, self._processes = ffmpeg, []
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"http://me:hunter2@127.0.0.1:{self.port}/live?key=hunter2"

    def start(self, options="-c:v libx264 -tune zerolatency -g 10 -f mpegts"):
        command = f"-nostdin -v quiet -re -f lavfi -i testsrc2=size=96x64:rate=50 {options} -listen 1"
        process = subprocess.Popen([self._ffmpeg, *command.split(), f"http://127.0.0.1:{self.port}"])
        self._processes.append(process)
        # A trial connection would use up its one client. A real one can come first, and ends the listening.
        listening_or_serving = rf"^ *\d+: \w+:{self.port:04X} \w+:\w+ (0A|01)"
        while not re.search(listening_or_serving, Path("/proc/net/tcp").read_text(), re.MULTILINE):
            assert process.poll() is None
            time.sleep(0.01)

    def stall(self):
        self._processes[-1].send_signal(signal.SIGSTOP)

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()


@pytest.fixture
def server(program, missing):
    if not Path("/proc/net/tcp").exists():
        missing("there is no /proc/net/tcp")
    with closing(Server(program("ffmpeg"))) as server:
        yield server


def test_a_slow_reader_gets_the_newest_frame(server):
    server.start("-f mpjpeg")
    with closing(read_stream(server.url)) as frames:
        before = next(frames)
        for _ in range(2):
            time.sleep(0.4)
            frame = next(frames)
            assert frame.index > before.index + 5 and frame.time > before.time
            before = frame


def test_a_stream_that_ends_is_an_error_after_its_records(detect, server):
    server.start("-t 0.4 -c:v mpeg4 -f matroska")
    result = detect(server.url, "--reconnect", 0.3, "--json", "-", "--csv", "found.csv", "--output", "out")
    assert result.exit_code == 1 and "gave up reconnecting after 0.3 s" in result.stderr
    assert {record["source"] for record in result.records} == {f"http://***@127.0.0.1:{server.port}/live?***"}
    assert result.records[-1]["frame"] == 19 and f"; {20 - len(result.records)} frame" in result.stderr
    assert len(list(read_video("out/stream.mp4"))) == len(result.records)
    assert "hunter2" not in result.output


def test_a_stall_a_new_server_and_ctrl_c(server, start_python, tmp_path):
    server.start()
    options = ("--timeout", 1.5, "--json", "-", "--output", tmp_path / "copy.mp4")
    process = start_python("-m", "pvqcv", "detect", server.url, *options)
    lines = [process.stdout.readline()]
    server.stall()
    assert "no frame came for 1.5 s; reconnecting" in process.stderr.readline()
    server.close()
    server.start()
    assert "connected again" in process.stderr.readline()
    while len(lines) < 2 or json.loads(lines[-1])["time"] - json.loads(lines[-2])["time"] < 1.5:
        lines.append(process.stdout.readline())
    server.stall()
    process.send_signal(signal.SIGINT)
    records = [json.loads(line) for line in lines + process.stdout.readlines()]
    assert process.wait(60) == 130
    [summary] = process.stderr.readlines()
    assert "dropped" in summary
    assert all(a["frame"] < b["frame"] and a["time"] < b["time"] for a, b in itertools.pairwise(records))
    assert len(list(read_video(tmp_path / "copy.mp4"))) == len(records)


def test_a_server_that_never_answers(detect):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        result = detect(f"rtsp://me:hunter2@127.0.0.1:{silent.getsockname()[1]}/", "--timeout", 0.2)
    assert result.exit_code == 1 and "no answer in 0.2 s" in result.stderr
    assert "hunter2" not in result.output


class FilesBehindLogin(http.server.SimpleHTTPRequestHandler):
    def do_GET(self):
        if self.headers["Authorization"] == f"Basic {base64.b64encode(b'me:hunter2').decode()}":
            return super().do_GET()
        self.send_response(401)
        self.send_header("WWW-Authenticate", 'Basic realm="films"')
        self.end_headers()

    def log_message(self, *_):
        pass


def test_a_file_on_a_web_server_gives_every_frame(detect, clip):
    handler = functools.partial(FilesBehindLogin, directory=clip.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as web:
        threading.Thread(target=web.serve_forever, args=[0.01], daemon=True).start()
        right, wrong = (detect(f"http://me:hunter{n}@127.0.0.1:{web.server_port}/clip.mp4") for n in (2, 3))
        web.shutdown()
    assert (right.exit_code, [record["time"] for record in right.records]) == (0, [0, 0.1, 0.5])
    assert wrong.exit_code == 1 and "401" in wrong.stderr and "hunter" not in wrong.output
