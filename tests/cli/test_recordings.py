"""Recorders' files, counted as what they are."""

import json
import re
import shutil
import subprocess
import threading
from pathlib import Path

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv.media import read_video, video_writer

SHAPES = "--line", "0.5,0,0.5,1", "--zone", "0,0,1,0,1,1,0,1", "--json", "s.json", "--events", "e.jsonl"
NAMES = [f"rec/ch1_2026030209{each}.mp4" for each in ("0058", "0100", "0102")]


@pytest.fixture
def cut(walk, count):
    """cut(names) writes a walk of 6 s as three files. The second seam comes as the person is on the line."""

    def write(names, overlap=0):
        Path("rec").mkdir(exist_ok=True)
        for number, name in enumerate(names):
            with video_writer(name, 10) as video:
                for index in range(20 * number, 20 * number + 20 + overlap * (number < 2)):
                    image = np.zeros((120, 160, 3), np.uint8)
                    image[40:80, 2 * index : 2 * index + 16] = 255
                    image[40:80:4, 2 * index + 4 : 2 * index + 12] = 170
                    video.write(image)

    return write


def outcome():
    summary = json.loads(Path("s.json").read_text())
    return summary["people"], summary["lines"][0]["in"], summary["zones"][0]["entries"], summary["frames"]


def events():
    return [json.loads(row) for row in Path("e.jsonl").read_text().splitlines()]


def test_files_that_follow_on_are_one_recording(count, cut):
    cut(NAMES)
    assert count("rec", *SHAPES, "--output", "copies").exit_code == 0 and outcome() == (1, 1, 1, 60)
    [source] = json.loads(Path("s.json").read_text())["sources"]
    assert (source["files"], source["seconds"]) == (NAMES, 5.9)
    last = events()[-1]
    assert (last["source"], last["frame"], last["time"]) == (NAMES[2], 19, 1.9)
    assert last["datetime"].startswith("2026-03-02T09:01:03.900")
    for name in NAMES:
        times = [frame.time for frame in read_video(Path("copies", Path(name).name))]
        assert times == pytest.approx(np.arange(20) / 10)
    count(*NAMES[::-1], *SHAPES, "--output", "all.mp4")
    assert [frame.time for frame in read_video("all.mp4")] == pytest.approx(np.arange(60) / 10)
    assert len(events()) == 3


def test_what_the_next_file_repeats_is_counted_once(count, cut):
    cut(NAMES, overlap=10)
    count("rec", *SHAPES)
    assert outcome() == (1, 1, 1, 60)


@pytest.mark.parametrize(("order", "people"), [("123", 1), ("321", 3)])
def test_files_without_times_follow_on_if_their_motion_does(count, cut, order, people):
    cut([f"rec/part{number}.mp4" for number in order])
    count("rec", *SHAPES)
    assert outcome()[0] == people


def test_a_resumed_count_takes_in_the_file_that_follows(count, cut):
    cut(NAMES)
    Path(NAMES[2]).rename("later")
    count("rec", *SHAPES, "--resume")
    Path("later").rename(NAMES[2])
    for finished in (0, 3):
        assert f"{finished} of 3 inputs are finished" in count("rec", *SHAPES, "--resume").stderr
        assert outcome() == (1, 1, 1, 60) and [each["event"] for each in events()] == ["enter", "in", "exit"]


def test_no_recording_is_in_the_events_twice(count, walk, web):
    body = Path(shutil.copy(walk, "tuesday.mp4")).read_bytes()
    url = web(lambda request: request.reply(body, Content_Length=len(body))).url + "/a.mp4"
    for names in ([walk], ["tuesday.mp4"], [url], [url], [walk, f"./{walk}"]):
        count(*names, *SHAPES[:2], "--events", "e.jsonl")
    assert [each["source"] for each in events()] == ["tuesday.mp4"] * 2 + [url] * 2 + [f"./{walk}"] * 2


def test_a_missing_rate_is_named_once(count, encode_pattern):
    names = [shutil.copy(encode_pattern(0.4, "a.mjpeg"), name) for name in ("a.mjpeg", "b.mjpeg")]
    assert count(*names).stderr.count("--fps") == 1
    assert "--fps" not in count(*names, "--fps", 8).stderr + count(encode_pattern(0.4, "a.h264")).stderr


def test_a_copy_plays_on_over_a_gap_that_the_count_keeps(count, encode_pattern):
    path = encode_pattern(1, "-vf setpts=PTS+gte(N\\,5)*600/TB -vsync vfr -c:v libx264 a.ts")
    assert "600.9 s, 600.1 s of them missing" in count(path, "--output", "copy.mp4").stdout
    assert [frame.time for frame in read_video("copy.mp4")] == pytest.approx(np.arange(10) / 10)


def test_joined_programmes_from_a_pipe_and_a_server(detect, start_python, encode_pattern, web):
    other = "-mpegts_service_id 2 -mpegts_pmt_start_pid 4200 -mpegts_start_pid 300"
    body = b"".join(
        encode_pattern(1, f"-c:v libx264 -crf 5 {each} a.ts").read_bytes() for each in ("", other)
    )
    process = start_python("-m", "pvqcv", "detect", "-", stdin=subprocess.PIPE)
    process.stdin.buffer.write(body)
    assert len(process.communicate(timeout=60)[0].splitlines()) == 20
    result = detect(web(lambda request: request.reply(body, Content_Length=len(body))).url)
    assert result.exit_code == 1 and "another programme follows" in result.stderr


@pytest.mark.parametrize("stirs", [False, True])
def test_a_figure_that_never_moves_is_named_with_its_mend(caplog, stirs):
    def frames():
        for index in range(200):
            image = np.full((120, 160, 3), 40, np.uint8)
            image[0, 0], image[40:80, 72:88] = index, 200
            image[44 + 6 * (index // 20 % 5) * stirs :][:6, 72:88] = 90
            yield index / 2, image

    def find(_image):
        return [[72, 40, 88, 80]], [0.9]

    assert pvqcv.count(frames(), detector=find)["people"] == 1
    polygons = [json.loads(f"[{each}]") for each in re.findall(r"--ignore (\S+)", caplog.text)]
    assert len(polygons) == (not stirs)
    assert stirs or pvqcv.count(frames(), detector=find, ignore=polygons)["people"] == 0


def test_the_callers_stop_is_left_alone(count, walk):
    stop = threading.Event()
    assert pvqcv.count(walk, stop=stop)["frames"] == 20 and not stop.is_set()


def test_blur_covers_every_picture_and_those_outside_the_zone(detect, walk):
    pictures = "--crops", "crops", "--preview", "preview.png", "--output", "copy.png"
    stripes = []
    for flags in ((), ("--blur",)):
        assert detect("frames/00.png", "--zone", "0,0,1,0,1,0.5,0,0.5", *pictures, *flags).exit_code == 0
        crop, preview, copy = map(cv2.imread, [*map(str, Path("crops").iterdir()), *pictures[3::2]])
        parts = crop[10:30, 8], preview[82:98, 138], copy[82:98, 138]
        stripes.append([np.median(np.abs(np.diff(each[:, 1].astype(int)))) > 30 for each in parts])
    assert stripes == [[True] * 3, [False] * 3]
