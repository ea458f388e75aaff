import io
import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from pvqcv.cli import main
from pvqcv.media.drawing._boxes import _BOX_COLOUR

DETECT = ("-m", "pvqcv", "detect")
WEBCAM_SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "webcam.py"


@contextmanager
def virtual_display(xvfb):
    command = [xvfb, "-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", "800x600x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


@pytest.fixture
def screen(program, desktop_opencv, monkeypatch):
    with virtual_display(program("Xvfb")) as display:
        monkeypatch.setenv("DISPLAY", display)
        monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
        yield Screen(program, display)


class Screen:
    def __init__(self, program, display):
        self.grab_command = [program("ffmpeg"), "-nostdin", "-v", "error", "-f", "x11grab", "-i", display]
        self.xdotool = program("xdotool")

    def grab(self):
        bitmap = subprocess.check_output(
            [*self.grab_command, "-frames:v", "1", "-c:v", "bmp", "-f", "image2pipe", "-"]
        )
        return np.asarray(Image.open(io.BytesIO(bitmap)).convert("RGB"))[..., ::-1]

    def wait_for_boxes(self, process):
        for attempt in range(1, 200):
            if (self.grab() == _BOX_COLOUR).all(axis=2).sum() >= 200:
                return
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.2)
            if attempt % 20 == 0:
                self.hide_and_restore()
        pytest.fail("no boxes came on the screen")

    def hide_and_restore(self):
        # With no window manager, OpenCV's Qt now and then never paints a new window.
        steps = ["windowunmap", "--sync", "windowmap"]
        subprocess.run([self.xdotool, "search", "--onlyvisible", "--name", "pvqcv", *steps], timeout=60)

    def press(self, key):
        # With no window manager, keys go to the window under the pointer.
        subprocess.run([self.xdotool, "mousemove", "100", "100", "sleep", "0.2", "key", key], check=True)


@pytest.mark.window
def test_a_video_plays_until_q(screen, start_python, street_clip):
    process = start_python(*DETECT, *[street_clip] * 100, "--show")
    screen.wait_for_boxes(process)
    screen.press("q")
    assert process.wait(60) == 0
    assert "frames per second" in process.stderr.read()


@pytest.mark.window
def test_an_image_stays_until_a_key(screen, start_python, photo):
    process = start_python(*DETECT, photo, "--show")
    screen.wait_for_boxes(process)
    assert process.poll() is None
    screen.press("space")
    assert process.wait(60) == 0


@pytest.mark.window
def test_the_webcam_example(screen, start_python, photo):
    run_with_a_photo_as_camera = f"""
import cv2, runpy, time
from unittest.mock import Mock
def read():
    time.sleep(0.1)
    return True, cv2.imread({str(photo)!r})
cv2.VideoCapture = lambda number: Mock(read=read)
runpy.run_path({str(WEBCAM_SCRIPT)!r})
"""
    process = start_python("-c", run_with_a_photo_as_camera)
    screen.wait_for_boxes(process)
    screen.press("q")
    assert process.wait(60) == 0


@pytest.mark.window
def test_a_display_that_has_gone(program, desktop_opencv, start_python, photo):
    with virtual_display(program("Xvfb")) as display:
        environment = {**os.environ, "DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
    process = start_python(*DETECT, photo, "--show", env=environment)
    assert process.wait(60) == 1
    assert f"cannot connect to the display {display}" in process.stderr.read()


@pytest.mark.parametrize(("toolkit", "message"), [("NONE", "headless"), ("QT5", "there is no display")])
def test_without_a_screen_nothing_is_written(monkeypatch, photo, toolkit, message):
    monkeypatch.setattr(cv2, "getBuildInformation", lambda: f"  GUI:      {toolkit}\n")
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    result = CliRunner().invoke(main, ["detect", str(photo), "--show", "--json", f"{photo}.jsonl"])
    assert result.exit_code == 1
    assert message in result.stderr
    assert list(photo.parent.iterdir()) == [photo]
