import subprocess
from fractions import Fraction

import numpy as np
import pytest

from pvqcv.media import read_video, video_writer
from pvqcv.media._suffixes import VIDEO_OUTPUT_FORMATS

ORANGE = (30, 120, 220)


def write(path, sizes, times):
    with video_writer(path, Fraction(10)) as video:
        for size, time in zip(sizes, times, strict=True):
            video.write(np.full((*size, 3), ORANGE, np.uint8), time)


@pytest.mark.parametrize("suffix", VIDEO_OUTPUT_FORMATS)
def test_times_and_colours_survive(tmp_path, suffix):
    times = [0, 0.1, 0.2, 0.7, 0.8]
    write(tmp_path / f"clip{suffix}", [(48, 64)] * 5, times)
    frames = list(read_video(tmp_path / f"clip{suffix}"))
    assert [frame.time for frame in frames] == pytest.approx(times)
    np.testing.assert_allclose(frames[-1].image[24, 32], ORANGE, atol=4)


def test_odd_and_changing_sizes_give_a_video_for_common_players(tmp_path, program):
    path = tmp_path / "clip.mp4"
    write(path, [(47, 63), (47, 63), (20, 31)], [0, 0.1, 0.2])
    entries = "stream=codec_name,width,height,pix_fmt,duration,nb_read_frames"
    command = [program("ffprobe"), "-v", "error", "-count_frames", "-show_entries", entries, "-of", "csv"]
    assert subprocess.check_output([*command, path], text=True) == "stream,h264,64,48,yuv420p,0.300000,3\n"
    assert path.read_bytes().index(b"moov") < path.read_bytes().index(b"mdat")


def test_a_frame_of_another_shape_is_not_stretched(tmp_path):
    write(tmp_path / "clip.mp4", [(48, 96), (32, 32)], [0, 0.1])
    *_, last = read_video(tmp_path / "clip.mp4")
    np.testing.assert_allclose(last.image[24, [8, 48, 88]], [(0, 0, 0), ORANGE, (0, 0, 0)], atol=6)


@pytest.mark.parametrize("suffix", VIDEO_OUTPUT_FORMATS)
def test_a_full_disk_leaves_the_frames_that_fitted(tmp_path, disk_full_at, suffix):
    path = tmp_path / f"clip{suffix}"
    noise = np.random.default_rng(0).integers(0, 256, (200, 32, 32, 3), np.uint8)
    with disk_full_at(40_000), pytest.raises(OSError) as error, video_writer(path, Fraction(10)) as video:
        for index, image in enumerate(noise):
            video.write(image, index * index / 100)
    assert f"{index} frames were kept" in str(error.value)
    assert len(list(read_video(path))) == index > 10


def test_a_disk_without_room_for_one_frame_leaves_no_file(tmp_path, disk_full_at):
    with disk_full_at(100), pytest.raises(OSError, match=r"clip\.mp4"):
        write(tmp_path / "clip.mp4", [(16, 16)], [0])
    assert not list(tmp_path.iterdir())


def test_frames_of_one_time_are_all_kept(tmp_path):
    write(tmp_path / "clip.avi", [(16, 16)] * 3, [0, 0, 0])
    assert len(list(read_video(tmp_path / "clip.avi"))) == 3


def test_a_failure_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "clip.mp4"
    path.write_bytes(b"earlier")
    with pytest.raises(ValueError, match="at least one frame"):
        write(path, [], [])
    with pytest.raises(OSError, match=r"clip\.mp4: cannot write the video"):
        write(path, [(2, 20_000)], [0])  # wider than H.264 allows
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"earlier"


def test_frames_without_times_follow_the_rate(tmp_path):
    with video_writer(str(tmp_path / "clip.mp4"), 12.5) as video:
        for time in (None, None, 1, None):
            video.write(np.zeros((16, 32, 3), np.uint8)[:, ::2], time)
    assert [frame.time for frame in read_video(tmp_path / "clip.mp4")] == pytest.approx([0, 0.08, 1, 1.08])


@pytest.mark.parametrize("suffix", VIDEO_OUTPUT_FORMATS)
def test_a_pause_is_cut_to_an_hour(tmp_path, suffix):
    write(tmp_path / f"clip{suffix}", [(16, 16)] * 4, [0, 0.1, 36_000, 36_000.1])
    times = [frame.time for frame in read_video(tmp_path / f"clip{suffix}")]
    assert times == pytest.approx([0, 0.1, 3600.1, 3600.2], abs=0.002)


@pytest.mark.parametrize(
    ("name", "rate", "image", "time", "cause"),
    [
        ("clip.gif", 10, np.zeros((8, 8, 3), np.uint8), 0, "must end in"),
        ("clip.mp4", 0, np.zeros((8, 8, 3), np.uint8), 0, "frame_rate"),
        ("clip.mp4", 10, np.zeros((8, 8, 3)), 0, "uint8"),
        ("clip.mp4", 10, np.zeros((8, 8), np.uint8), 0, "width, 3"),
        ("clip.mp4", 10, np.zeros((8, 8, 3), np.uint8), np.nan, "finite"),
    ],
)
def test_bad_arguments(tmp_path, name, rate, image, time, cause):
    with pytest.raises(ValueError, match=cause), video_writer(tmp_path / name, rate) as video:
        video.write(image, time)
    assert not list(tmp_path.iterdir())
