import os
from pathlib import Path

import numpy as np
import pytest

from pvqcv.media import video_writer
from pvqcv.media._frames import Frame
from pvqcv.media._internal import Arrays, ReadOptions, doubts, find_recordings, find_sources
from pvqcv.media.recordings._start_time import start_time


@pytest.mark.parametrize(
    "name",
    [
        "20260302_091500.mp4",
        "ch01_20260302091500_20260302093000.dav",
        "RecM01_20260302_091500_093000_6D28808_1A468F9.mp4",
        "door 2026-03-02 09.15.00.mkv",
        "2026-03-02T09-15.ts",
        "2026_0302_091500_001.MP4",
        "02.03.2026 09-15-00.avi",
        "A260302_091500_091530.264",
        "2026-03-02/001/dav/09/09.15.00-09.30.00[M][0@0][0].dav",
        "2026/03/02/091500.mp4",
        "2026-03-02 09.15.00-09.30.00.mp4",
        "2026-03-02 09:15:00-09:30:00.mp4",
        "20260302_0915-0930.mp4",
        "20260302_091500_pmc.mp4",
    ],
)
def test_a_name_gives_local_time(name):
    assert start_time(Path("/rec", name), {}, 60).isoformat() == "2026-03-02T09:15:00"


@pytest.mark.parametrize(
    ("name", "tag"),
    [
        ("clip.mp4", "2026-03-02T09:15:00.000000Z"),
        ("20260302_101500.mp4", "2026-03-02T09:15:01Z"),
        ("20260302T091500Z.mp4", "2026-08-01T12:00:00Z"),
        ("2026-03-02T10.15.00+0100.mp4", ""),
        ("door - 2026-03-02 - 04.15.00-0500.mp4", ""),
        ("2026-03-02T04:15:00-05:00.mp4", ""),
        ("15M00S_1772442900.mp4", "1970-01-01T00:00:00Z"),
        ("2026-03-02/09/door/15.00.mp4", ""),
    ],
)
def test_tags_and_some_names_give_the_zone_too(name, tag):
    start = start_time(Path("/rec", name), {"creation_time": tag}, 60)
    assert start.tzinfo and start.timestamp() == 1772442900


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("Front Door - 3-2-2026, 9.15.00pm.mp4", "21:15"),
        ("2026-03-02 at 9.15.00\u202fPM.mov", "21:15"),
        ("2026-03-02-09-15 PM.mp4", "21:15"),
        ("20260302_121500AM.mp4", "00:15"),
        ("20260302_121500_pm.mp4", "12:15"),
    ],
)
def test_a_clock_of_twelve_hours_is_read(name, time):
    assert start_time(Path(name), {}, 60).isoformat() == f"2026-03-02T{time}:00"


def test_a_tag_of_the_end_is_no_time_zone():
    start = start_time(Path("20260302_091500.mp4"), {"creation_time": "2026-03-02T09:45:00Z"}, 1800)
    assert start.isoformat() == "2026-03-02T09:15:00"


@pytest.mark.parametrize(
    "name", ["00000000123000000.mp4", "20260231_091500.mp4", "2026-03-02.mp4", "091500.ts"]
)
def test_other_names_give_no_time(name):
    assert start_time(Path(name), {"date": "2026", "creation_time": "2000-01-01T00:00:00Z"}, 60) is None


@pytest.mark.parametrize(
    "recordings",
    [
        ["20260302_235958 20260303_000002 20260303_000007", "20260303_000020"],
        ["ch1_20260302090000 ch1_20260302090004", "ch2_20260302090000 ch2_20260302090004"],
        ["cam101_20260302090000", "cam102_20260302090004"],
        ["door/20260302090000", "yard/20260302090004"],
        ["2026-03-02/09/095958_001 2026-03-02/10/100002_002"],
        ["clip1", "clip2"],
        ["2026-03-02_11.59.58am 2026-03-02_12.00.02pm"],
    ],
)
def test_which_files_follow_on(tmp_path, recordings):
    with video_writer(tmp_path / ".model.mp4", 1) as video:
        for _ in range(4):
            video.write(np.zeros((16, 16, 3), np.uint8))
    wanted = [[tmp_path / f"{name}.mp4" for name in each.split()] for each in recordings]
    for path in (path for paths in wanted for path in paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        os.link(tmp_path / ".model.mp4", path)
    found = find_recordings(find_sources([str(tmp_path)]), None)
    assert [[part.source.path for part in parts] for parts in found] == wanted


@pytest.mark.parametrize(
    ("width", "height", "options", "advice"),
    [
        (960, 1080, {}, "2:1"),
        (1296, 1944, {}, "2:1"),
        (1080, 960, {"rotate": 90}, "2:1"),
        (704, 288, {}, "1:2"),
        (960, 1080, {"pixel_aspect": 1}, None),
        (1080, 1920, {}, None),
        (704, 576, {}, None),
    ],
)
def test_a_squeezed_size_is_doubted(width, height, options, advice):
    frame = Frame(np.empty((height, width, 3), np.uint8), 0, 0)
    messages = list(doubts(Arrays([]), frame, ReadOptions(**options)))
    assert [f"--pixel-aspect {advice}" in each for each in messages] == [True] * bool(advice)


def test_a_recorder_that_never_stops_gets_a_recording_a_day(tmp_path):
    for hour in range(5):
        with video_writer(tmp_path / f"20260302_0{hour}0000.mp4", 1) as video:
            video.write(np.zeros((16, 16, 3), np.uint8))
    assert list(map(len, find_recordings(find_sources([str(tmp_path)]), fps=1 / 3600))) == [3, 2]
