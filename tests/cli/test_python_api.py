"""`pvqcv.detect`, `track` and `count` give what the commands give."""

import json
import pickle
import re
import threading
import time
from datetime import UTC, datetime
from pathlib import Path

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv.media import read_video
from pvqcv.media.streams import _camera

LINE, ZONE = [90, 0, 90, 120], [70, 0, 110, 0, 110, 60, 70, 60]


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--model fast --threshold -0.5 --every 2", {"model": "fast", "threshold": -0.5, "every": 2}),
        (
            "--ignore 0,0,0.5,0,0.5,1,0,1 --rotate 180",
            {"ignore": [[0, 0, 0.5, 0, 0.5, 1, 0, 1]], "rotate": 180},
        ),
        ("--pixel-aspect 4:3 --static-camera", {"pixel_aspect": 4 / 3, "static_camera": True}),
    ],
)
@pytest.mark.parametrize("function", [pvqcv.detect, pvqcv.track])
def test_results_are_the_commands(detect, street_clip, flags, options, function):
    records = detect(street_clip, *flags.split(), *["--track"] * (function is pvqcv.track)).records
    results = list(function(street_clip, **options))
    assert sum(len(result.detections) for result in results) > 10
    for result, record in zip(results, records, strict=True):
        assert (result.source, result.index, result.time) == (
            record["source"],
            record["frame"],
            record["time"],
        )
        np.testing.assert_array_equal(result.detections.xyxy, np.float32(record["boxes"]).reshape(-1, 4))
        assert record.get("ids") == (None if result.ids is None else result.ids.tolist())


def test_count_and_its_events(count, walk):
    shapes = "--line", "90,0,90,120", "--zone", ",".join(map(str, ZONE))
    printed = count(walk, *shapes, "--json", "-", "--events", "theirs.csv").stdout
    assert pvqcv.count(walk, lines=[LINE], zones=[ZONE], events="ours.csv") == json.loads(printed)
    assert Path("ours.csv").read_text() == Path("theirs.csv").read_text()
    results = list(pvqcv.track(Path.cwd() / walk, lines=[pvqcv.tracking.Line(LINE)], count_zones=[ZONE]))
    assert sorted(event.kind for each in results for event in each.events) == ["enter", "exit", "in", "out"]
    assert [results[n].counts["lines"][0]["in"] for n in (0, -1)] == [0, 1]


def test_a_result_draws_itself_later_and_in_another_process(count, walk):
    count("frames", "--fps", 10, "--line", "90,0,90,120", "--output", "copies", "--blur")
    results = list(pvqcv.track("frames", fps=10, lines=[LINE]))
    for result in (results[9], pickle.loads(pickle.dumps(results[15]))):
        np.testing.assert_array_equal(result.draw(blur=True), cv2.imread(f"copies/{result.index:02}.png"))
        np.testing.assert_array_equal(result.image, cv2.imread(f"frames/{result.index:02}.png"))


def test_arrays_are_a_source(street_image, walk, count):
    [result] = pvqcv.detect(street_image[..., 0])
    assert result.image.shape == street_image.shape
    buffer = np.empty((120, 160, 3), np.uint8)
    frames = (np.copyto(buffer, frame.image) or buffer for frame in read_video(walk))
    assert pvqcv.count(frames, [LINE], fps=10)["lines"] == pvqcv.count(walk, [LINE])["lines"]
    assert len(list(pvqcv.detect(Path("frames").glob("1*.png")))) == 10


def test_a_source_that_fails_raises_or_is_skipped(photo, caplog):
    results = pvqcv.detect([photo, "missing.png", photo])
    next(results)
    with pytest.raises(FileNotFoundError):
        next(results)
    assert len(list(pvqcv.detect([photo, "missing.png", photo], skip_errors=True))) == 2
    assert "missing.png" in caplog.text


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"treshold": 1}, TypeError, "unexpected keyword argument 'treshold'"),
        ({"csv": "a.csv"}, TypeError, "unexpected"),
        ({"lines": [0.5, 0, 0.5, 1]}, TypeError, "list of shapes"),
        ({"lines": [[900, 0, 900, 50]]}, ValueError, "outside"),
        ({"every": 0}, ValueError, "every"),
        ({"anchor": "head"}, ValueError, "anchor"),
        ({"start_time": "noon"}, ValueError, "start time"),
        ({"output": "clip.mp4"}, ValueError, "is an input"),
        ({"json": "a.txt", "events": "./a.txt"}, ValueError, "two kinds"),
        ({"source": None}, TypeError, "source must be"),
        ({"source": []}, ValueError, "no source"),
    ],
)
def test_a_wrong_option_is_refused_before_any_output(clip, count, options, error, message):
    before = clip.read_bytes()
    with pytest.raises(error, match=message):
        pvqcv.count(**{"source": clip} | options)
    assert list(clip.parent.iterdir()) == [clip] and clip.read_bytes() == before


class Capture:
    """A camera that shows `frames` over and over."""

    def __init__(self, frames):
        self.frames, self.count, self.released = frames, 0, threading.Event()

    def read(self):
        time.sleep(0.02)
        self.count += 1
        return True, self.frames[self.count % len(self.frames)]

    def release(self):
        self.released.set()

    def __getattr__(self, _name):
        return lambda *_: True


@pytest.fixture
def camera(walk, count, monkeypatch):
    capture = Capture([frame.image for frame in read_video(walk)][:5])
    monkeypatch.setattr(_camera.cv2, "VideoCapture", lambda *_: capture)
    return capture


@pytest.mark.parametrize("source", [0, "walk.mp4"])
def test_leaving_the_loop_releases_the_camera_and_the_threads(camera, source):
    before = set(threading.enumerate())
    for result in pvqcv.track(source, output="copy.mp4", threads=2):
        if result.index >= 3:
            break
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()
    assert (source != 0 or camera.released.is_set()) and len(list(read_video("copy.mp4")))


def test_a_live_count_is_stopped_from_outside_and_its_events_have_the_time(camera):
    stop = threading.Event()

    def stop_after_an_event():
        while not stop.wait(0.02):
            if Path("e.jsonl").exists() and Path("e.jsonl").stat().st_size:
                stop.set()

    threading.Thread(target=stop_after_an_event, daemon=True).start()
    summary = pvqcv.count(0, zones=[[0, 0, 1, 0, 1, 1, 0, 1]], events="e.jsonl", stop=stop)
    first = json.loads(Path("e.jsonl").read_text().splitlines()[0])
    assert summary["people"] and re.search(r"[+-]\d\d:\d\d$", first["datetime"])
    assert abs((datetime.fromisoformat(first["datetime"]) - datetime.now(UTC)).total_seconds()) < 600


@pytest.mark.parametrize(
    ("fps", "rate", "expected"), [(30, 10, 40), (25, 10, 40), (10, 10, 40), (5, 10, 20), (30, 0.5, 2)]
)
def test_about_so_many_frames_a_second_are_searched(fps, rate, expected):
    times = [
        each.time
        for each in pvqcv.detect(
            np.zeros((4 * fps, 8, 8), np.uint8)[..., None].repeat(3, 3), fps=fps, rate=rate
        )
    ]
    assert len(times) == pytest.approx(expected, abs=1) and np.ptp(np.diff(times)) <= 0.15 / rate + 1 / fps
