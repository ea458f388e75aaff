"""`pvqcv detect --track`, and the options that choose frames, areas and pictures."""

import csv
import json
import os
import shutil
from pathlib import Path
from unittest.mock import patch

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv.detection import StaticCameraDetector
from pvqcv.media import read_video

TOP = "0,0,160,0,160,60,0,60"
RIGHT = "80,0,160,0,160,120,80,120"


def centres(record):
    return [((x1 + x2) / 2, (y1 + y2) / 2) for x1, y1, x2, y2 in record["boxes"]]


def ids_by_row(records):
    rows = {}
    for record in records:
        for (_, y), person in zip(centres(record), record["ids"], strict=True):
            rows.setdefault(y, set()).add(person)
    return rows


@pytest.mark.parametrize("source", ["walk.mp4", "frames --fps 10"])
def test_ids_last_and_reach_every_format(detect, walk, source):
    result = detect(*source.split(), "--track", "--json", "-", "--csv", "found.csv", "--mot", "found.txt")
    assert [(r["frame"], r["time"]) for r in result.records] == [(n, n / 10) for n in range(20)]
    assert ids_by_row(result.records[2:]) == {30: {1}, 90: {2}}
    expected = [(r["frame"], person) for r in result.records for person in r["ids"]]
    with open("found.csv", newline="") as table:
        assert [(int(row["frame"]), int(row["id"])) for row in csv.DictReader(table)] == expected
    mot = np.loadtxt("found.txt", delimiter=",")
    assert mot[:, :2].tolist() == [[frame + 1, person] for frame, person in expected if person != -1]


def test_tracking_changes_no_box(detect, clip):
    plain, tracked = detect(clip).records, detect(clip, "--track").records
    assert [len(record.pop("ids")) for record in tracked] == [len(record["boxes"]) for record in plain]
    assert tracked == plain and plain[0]["boxes"]


def test_video_is_searched_in_its_planes_and_never_converted(detect, clip, monkeypatch):
    expected = [pvqcv.Detector().detect(frame.detector_input).scores.tolist() for frame in read_video(clip)]
    monkeypatch.delattr(pvqcv.media.Frame, "__getattr__")  # which makes `image`
    records = detect(clip, "--track").records
    assert [np.float32(record["scores"]).tolist() for record in records] == expected


def test_each_source_has_its_own_static_camera(detect, street_image):
    with pvqcv.media.video_writer("still.mp4", 10) as video:
        for shift in range(0, 12, 3):
            video.write(np.vstack([street_image[:170], np.roll(street_image[170:], shift, axis=1)]))
    camera = StaticCameraDetector(pvqcv.Detector("pedestrian"))
    expected = [camera.detect(frame.detector_input).scores.tolist() for frame in read_video("still.mp4")]
    with patch.object(pvqcv.Detector, "detect", side_effect=AssertionError):
        records = detect("still.mp4", "still.mp4", "--static-camera", "--model", "pedestrian").records
    assert [np.float32(record["scores"]).tolist() for record in records] == expected * 2 and all(expected)


def test_only_the_rectangle_around_the_zones_is_searched(detect, photo):
    with patch.object(pvqcv.Detector, "detect", autospec=True, side_effect=pvqcv.Detector.detect) as spy:
        detect(photo, "--zone", "0,200,240,200,240,340,0,340", "--ignore", "100,0,999,0,999,999,100,999")
    left, top, right, bottom = spy.call_args.kwargs["region"]
    assert left == 0 and 150 < top <= 200 and 100 <= right < 150 and bottom == 340


def test_each_video_and_each_folder_has_its_own_tracker(detect, walk):
    shutil.copytree("frames", "frames/05-more")
    result = detect(walk, "frames", "--track")
    assert "taken to be 25 frames a second" in result.stderr
    assert [record["frame"] for record in result.records] == [*range(20)] * 3
    assert ids_by_row([record for record in result.records if record["frame"] > 10]) == {30: {1}, 90: {2}}
    assert "tracked apart" in detect("frames", "--track", "--mot", "found.txt").stderr


def test_a_bad_image_does_not_end_its_sequence(detect, walk):
    Path("frames/10.png").write_bytes(b"")
    result = detect("frames", "--track", "--fps", 10, "--json", "-", "--output", "copy.mp4")
    assert result.exit_code == 1 and ids_by_row(result.records[2:]) == {30: {1}, 90: {2}}
    assert [frame.time for frame in read_video("copy.mp4")] == [n / 10 for n in range(20) if n != 10]


@pytest.mark.parametrize(
    ("options", "is_kept"),
    [
        (f"--zone {TOP}", lambda x, y: y < 60),
        (f"--zone {TOP} --zone {RIGHT}", lambda x, y: y < 60 or x >= 80),
        (f"--ignore {RIGHT}", lambda x, y: x < 80),
        (f"--zone {RIGHT} --ignore {TOP}", lambda x, y: x >= 80 and y > 60),
        ("--zone=-500,-500,900,-500,-500,900", lambda x, y: True),
    ],
)
def test_zones_choose_by_the_centre(detect, walk, options, is_kept):
    expected = [[point for point in centres(record) if is_kept(*point)] for record in detect(walk).records]
    assert [centres(record) for record in detect(walk, *options.split()).records] == expected


@pytest.mark.parametrize("source", ["walk.mp4", "frames", "frames --fps 10 --track"])
def test_every(detect, walk, source):
    result = detect(*source.split(), "--every", 5, "--json", "-", "--mot", "found.txt")
    assert [centres(record)[0][0] for record in result.records] == [20, 50, 80, 110]
    assert np.loadtxt("found.txt", delimiter=",")[-1, 0] == 16


def test_only_people(detect, walk):
    kept = [n for n in range(20) if n not in (6, 7)]
    result = detect(walk, "--only-people", "--json", "-", "--output", "copy.mp4")
    assert [record["frame"] for record in result.records] == kept
    assert [frame.time for frame in read_video("copy.mp4")] == pytest.approx(np.arange(18) / 10)

    command = ("frames", "--only-people", "--json", "found.jsonl", "--output", "out")
    detect(*command)
    assert sorted(os.listdir("out")) == [f"{n:02}.png" for n in kept]
    assert "20 of 20 inputs are finished" in detect(*command, "--resume").stderr
    detect("frames/06.png", *command[1:])
    assert Path("found.jsonl").read_text() == ""


def test_crops(detect, walk):
    for _ in range(2):  # the second run must pass over the first one's crops
        result = detect("frames", "--track", "--every", 2, "--crops", "frames/crops", "--json", "-")
        assert len(os.listdir("frames/crops")) == sum(len(record["ids"]) for record in result.records) == 18
    crop = pvqcv.read_image("frames/crops/18_000018_1_id2.jpg")
    assert crop.shape == (40, 16, 3) and crop.min() > 128


def test_a_crop_never_replaces_an_input(detect, walk):
    shutil.copy("frames/00.png", "frames/00_000000_0.jpg")
    result = detect("frames", "--crops", "frames")
    assert result.exit_code == 2 and "is an input" in result.stderr


@pytest.mark.parametrize("options", [[], ["--track"]])
def test_blur(detect, walk, options):
    def stripes(*more):
        detect("frames/00.png", "--output", "copy.png", *options, *more)
        return np.abs(np.diff(cv2.imread("copy.png")[34:44, 20, 1].astype(int))).max()

    assert stripes("--blur") < 25 and stripes() == 85


def test_a_sequence_is_resumed_whole(detect, walk):
    command = (walk, "frames", "--track", "--json", "found.jsonl", "--csv", "found.csv")
    detect(*command)
    whole = Path("found.jsonl").read_text(), Path("found.csv").read_text()
    assert "21 of 21 inputs" in detect(*command, "--resume").stderr
    os.utime("frames/12.png", (0, 0))
    assert "Resuming: 1 of 21 inputs" in detect(*command, "--resume").stderr
    assert (Path("found.jsonl").read_text(), Path("found.csv").read_text()) == whole
    assert "ids" in json.loads(whole[0].splitlines()[0])


@pytest.mark.parametrize(
    "option", ["--track", "--blur", "--every 2", "--only-people", f"--zone {TOP}", "--crops c", "--fps 5"]
)
def test_resuming_refuses_an_option_that_came_or_went(detect, walk, option):
    command = ("frames/00.png", "--json", "found.jsonl", "--output", "out")
    for first, second in [([], option.split()), (option.split(), [])]:
        detect(*command, *first)
        result = detect(*command, *second, "--resume")
        assert result.exit_code == 2 and f"cannot resume: {option.split()[0]} was" in result.stderr
