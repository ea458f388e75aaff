"""When frames are dropped, and how a camera is opened."""

import threading
from unittest.mock import Mock

import cv2
import numpy as np
import pytest

from pvqcv.media import Frame, read_camera, read_stream
from pvqcv.media.streams import _live

BLACK = np.zeros((48, 64, 3), np.uint8)


def due_times(monkeypatch, arrivals, times, slack=0.0):
    monkeypatch.setattr(_live, "time", Mock(monotonic=Mock(side_effect=arrivals)))
    clock = _live.PlayoutClock(slack)
    return [clock(Frame(BLACK, 0, time)) for time in times]


def test_evenly_arriving_frames_are_due_at_once(monkeypatch):
    assert due_times(monkeypatch, [7, 7.5, 8], [0, 0.5, 1]) == [7, 7.5, 8]


def test_a_burst_is_spread_over_less_than_its_length(monkeypatch):
    due = due_times(monkeypatch, [7, 7, 7, 8.5, 8.5], [0, 0.5, 1, 1.5, 2], slack=2)
    assert due == pytest.approx([9, 9.4, 9.8, 10.5, 10.9])


def test_a_jump_in_time_does_not_put_frames_off(monkeypatch):
    assert due_times(monkeypatch, [7, 7.1, 9], [0, 36_000, 36_000.1]) == pytest.approx([7, 7.8, 9])


@pytest.fixture
def camera(monkeypatch):
    device = Mock(spec=["isOpened", "read", "release", "set"], read=Mock(return_value=(True, BLACK)))
    monkeypatch.setattr(cv2, "VideoCapture", {3: device}.get)
    return device


def test_the_timeout_covers_opening_a_camera(camera):
    released = threading.Event()
    camera.isOpened.side_effect = lambda: released.wait(60)
    with pytest.raises(OSError, match=r"camera 3: cannot be opened: no answer in 0\.1 s"):
        next(read_camera(3, timeout=0.1))
    released.set()


@pytest.mark.parametrize(("size", "warnings"), [((64, 48), []), ((1280, 720), ["gives 64x48, not 1280x720"])])
def test_a_camera_is_asked_for_a_resolution(camera, caplog, size, warnings):
    frames = read_camera(3, resolution=size)
    next(frames), next(frames), frames.close()
    settings = dict(call.args for call in camera.set.call_args_list)
    assert (settings[cv2.CAP_PROP_FRAME_WIDTH], settings[cv2.CAP_PROP_FRAME_HEIGHT]) == size
    assert caplog.messages == [f"camera 3: {warning}" for warning in warnings]


@pytest.mark.parametrize("resolution", [(0, 480), (640,), (640.5, 480), "640 by 480"])
def test_a_senseless_resolution_is_refused(resolution):
    with pytest.raises(ValueError, match="resolution must be"):
        read_camera(3, resolution=resolution)


@pytest.mark.parametrize("poll", [0, -1, float("nan"), float("inf")])
def test_a_senseless_interval_is_refused(poll):
    with pytest.raises(ValueError, match="poll must be"):
        read_stream("http://127.0.0.1/", poll=poll)
