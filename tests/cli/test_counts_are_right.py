"""Counts that other counters get wrong, on made-up people and on real ones."""

import csv
import dataclasses
import json
import time
from pathlib import Path

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv.detection._internal import load_model, save_model
from pvqcv.media import read_video


def crossings(summary):
    return [(line["in"], line["out"]) for line in summary["lines"]]


def test_fractions_are_of_the_frame(count, detect, walk):
    summary = json.loads(count(walk, "--line", "0.5625,0,0.5625,1", "--json", "-").stdout)
    assert summary["lines"] == [{"points": [[90, 0], [90, 120]], "in": 1, "out": 1}]
    by_fraction, by_pixel = ("0,0,1,0,1,0.5,0,0.5", "0,0,160,0,160,60,0,60")
    for flag in ("--zone", "--ignore"):
        assert detect(walk, flag, by_fraction).records == detect(walk, flag, by_pixel).records


@pytest.mark.parametrize("line", ["90,0,90,120", "0.5625,0,0.5625,1"])
@pytest.mark.parametrize("zoom", [0.5, 2])
def test_shapes_and_tracks_follow_a_change_of_size(count, walk, line, zoom):
    for path in sorted(Path("frames").iterdir())[10:]:
        cv2.imwrite(str(path), cv2.resize(cv2.imread(str(path)), None, fx=zoom, fy=zoom))
    options = "--fps", 10, "--ignore", "0,60,160,60,160,120,0,120", "--json", "-", "--output", "copy.mp4"
    summary = json.loads(count("frames", "--line", line, *options).stdout)
    assert (summary["people"], summary["frames"], crossings(summary)) == (1, 20, [(1, 0)])


def test_frames_that_are_too_far_apart_get_a_warning(count, walk):
    assert "crossings will be missed" not in count(walk, "--every", 3).stderr
    assert count(walk, "--fps", 1).stderr.count("crossings will be missed") == 1


def test_photos_that_are_no_sequence_get_a_warning(count, walk):
    result = count("frames/00.png", "frames/19.png")
    assert "0 people" in result.stdout and "none could be followed" in result.stderr


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("2026-05-01T08:30:00+05:30", "2026-05-01T08:30:01.400+05:30"),
        ("2026-03-29 01:59:59", "2026-03-29T03:00:00.400+02:00"),  # the clocks go forward
    ],
)
def test_a_recording_gets_the_time_of_day(count, walk, monkeypatch, start, expected):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        count(walk, "--line", "90,0,90,60", "--start-time", start, "--events", "e.csv")
    time.tzset()
    [row] = csv.DictReader(Path("e.csv").read_text().splitlines())
    assert (list(row)[-2:], row["time"], row["datetime"]) == (["dwell", "datetime"], "1.4", expected)
    assert count(walk, "frames", "--start-time", start).exit_code == 2


def test_blur_bridges_a_gap_in_a_track(count, walk, monkeypatch):
    find = pvqcv.Detector.detect

    def falter(*arguments, **options):
        found = find(*arguments, **options)
        index = (found.xyxy[0, 0] - 12) / 6 if len(found) else None
        weak = dataclasses.replace(found, scores=found.scores * 0 - 0.2)
        is_upright = arguments[1].shape[:2] == (120, 160) and index is not None and index.is_integer()
        return found[:0] if index in (12, 13) or not is_upright else weak if index == 0 else found

    monkeypatch.setattr(pvqcv.Detector, "detect", falter)
    results = list(pvqcv.track("frames", fps=10, threads=1))
    for index in (0, 12, 13):
        stripes = results[index].draw(blur=True)[20:40, 20 + 6 * index, 0].astype(int)
        assert not len(results[index].detections) and np.abs(np.diff(stripes)).max() < 40


def test_another_class_is_called_by_its_name(count, detect, walk):
    save_model(dataclasses.replace(load_model("fast"), class_name="cone $x"), "cones.npz")
    result = count(walk, "--model", "cones.npz", "--json", "s.json", "--plot", "p.svg", "--output", "o.mp4")
    assert "2 x cone $x in" in result.stdout and json.loads(Path("s.json").read_text())["people"] == 2
    categories = [{"id": 1, "name": "person"}, {"id": 7, "name": "Cone $x"}]
    Path("a.json").write_text(
        json.dumps({"images": [{"id": 1, "file_name": "00.png"}], "categories": categories})
    )
    detect("frames/00.png", "--model", "cones.npz", "--coco", "c.json", "--coco-annotations", "a.json")
    assert {each["category_id"] for each in json.loads(Path("c.json").read_text())} == {7}


@pytest.mark.parametrize(
    ("clip", "line", "options", "people", "expected"),
    [
        ("one-way-a.mp4", [240, 0, 240, 240], {}, 2, (2, 0)),
        ("door-a.mp4", [240, 0, 240, 240], {}, 1, (1, 0)),
        ("light-a.mp4", [240, 0, 240, 240], {}, 1, (1, 0)),
        ("edge-a.mp4", [0, 350, 320, 350], {"anchor": "feet"}, 1, (0, 1)),
        ("size-a.ts", [128, 0, 128, 192], {}, None, (2, 0)),
    ],
)
def test_real_walkers(shared_data, clip, line, options, people, expected):
    summary = pvqcv.count(shared_data / "counting/media" / clip, [line], **options)
    assert crossings(summary) == [expected] and people in (None, summary["people"])


@pytest.mark.parametrize("size", [(576, 768), (1080, 1920)])
def test_vtest_is_counted_at_its_own_size_and_within_1080p(shared_data, size):
    """Its labels have 19 people, and 97 crossings of these lines."""
    top, left = (size[0] - 576) // 2, (size[1] - 768) // 2
    borders = top, top, left, left, cv2.BORDER_CONSTANT, None, (114, 114, 114)
    frames = (
        cv2.copyMakeBorder(each.image, *borders)
        for each in read_video(shared_data / "opencv-samples/vtest.avi")
    )
    summary = pvqcv.count(frames, [[left + x, 0, left + x, size[0]] for x in (300, 384, 500)], fps=10)
    assert np.sum(crossings(summary)) == pytest.approx(97, rel=0.1) and 19 <= summary["people"] <= 24
