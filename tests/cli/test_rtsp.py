"""A real RTSP server, which offers either TCP or UDP alone."""

import itertools
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from pvqcv.media import read_stream, read_video

SYSTEM_PYTHON = "/usr/bin/python3"


@pytest.fixture(scope="module")
def film(encode_pattern):
    return encode_pattern(60, "-c:v libx264 -preset ultrafast -g 10 a.mkv")


@pytest.fixture
def start_server(film, program, missing):
    """start_server(transport, port) gives the process, with its `port`."""
    probe = [program(SYSTEM_PYTHON), "-Ic", "import gi; gi.require_version('GstRtspServer', '1.0')"]
    if subprocess.run(probe, capture_output=True).returncode:
        missing("python3-gi or gir1.2-gst-rtsp-server-1.0 is not installed")
    servers = []

    def start(transport, port=0):
        command = [
            SYSTEM_PYTHON,
            "-I",
            Path(__file__).with_name("rtsp_server.py"),
            film,
            transport,
            str(port),
        ]
        servers.append(server := subprocess.Popen(command, stdout=subprocess.PIPE))
        server.port = int(server.stdout.readline())
        return server

    yield start
    for server in servers:
        with server:
            server.kill()


@pytest.mark.parametrize("transport", ["TCP", "UDP"])
def test_frames_arrive_through_a_login_and_a_restart(start_server, film, caplog, transport):
    server = start_server(transport)
    url = f"rtsp://me:hunter2@127.0.0.1:{server.port}/main"
    with closing(read_stream(url, timeout=5, reconnect=120)) as stream:
        frames = list(itertools.islice(stream, 5))
        server.kill()
        server.wait()
        start_server(transport, server.port)
        while "connected again" not in caplog.text:
            frames.append(next(stream))
        frames += itertools.islice(stream, 3)

    with closing(read_video(film)) as originals:
        for frame in frames[:5]:
            assert any(np.array_equal(frame.image, original.image) for original in originals)
    assert frames[4].time - frames[1].time == pytest.approx(
        (frames[4].index - frames[1].index) / 10, abs=0.02
    )
    assert all(a.index < b.index and a.time < b.time for a, b in itertools.pairwise(frames))
    assert "reconnecting" in caplog.text and "hunter2" not in caplog.text


def test_a_wrong_password_is_named_and_hidden(detect, start_server):
    result = detect(f"rtsp://me:hunter3@127.0.0.1:{start_server('TCP').port}/main")
    assert result.exit_code == 1 and "401 Unauthorized" in result.stderr and "hunter3" not in result.output
