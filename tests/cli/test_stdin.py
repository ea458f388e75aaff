"""`pvqcv detect -`."""

import json
import signal
import subprocess

import cv2
import pytest
from click.testing import CliRunner

from pvqcv.cli import main
from pvqcv.media import read_image


def pipe(data, *arguments):
    result = CliRunner().invoke(main, ["detect", "-", *map(str, arguments)], data, catch_exceptions=False)
    result.records = [json.loads(line) for line in result.stdout.splitlines()]
    return result


@pytest.mark.parametrize("form", ["a.ts", "a.mkv", "a.y4m", "a.mp4", "-movflags faststart a.mp4", "a.gif"])
def test_a_video_gives_what_its_file_gives(detect, encode_pattern, form):
    path = encode_pattern(1.5, f"-vf noise=alls=60:allf=t {form}")
    result = pipe(path.read_bytes(), "--threshold", -2)
    expected = [{**record, "source": "-"} for record in detect(path, "--threshold", -2).records]
    assert (result.exit_code, len(result.records)) == (0, 15) and result.records == expected


def test_an_image_is_a_still(detect, photo):
    [record] = pipe(photo.read_bytes(), "--json", "-", "--output", "copy.jpg").records
    assert record["boxes"] and record == {**detect(photo).records[0], "source": "-"}
    assert read_image("copy.jpg").shape == read_image(photo).shape


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".ppm"])
@pytest.mark.parametrize("count", [2, 5])
def test_a_run_of_images_is_a_video(street_image, suffix, count):
    result = pipe(cv2.imencode(suffix, street_image)[1].tobytes() * count, "--fps", 2)
    assert [record["time"] for record in result.records] == [number / 2 for number in range(count)]


@pytest.mark.parametrize(
    ("data", "arguments", "status", "message"),
    [
        (b"", [], 1, "-: standard input is empty"),
        (b"no video" * 100, [], 1, "-: standard input is damaged, or not"),
        (b"\x89PNG\r\n\x1a\n", [], 1, "Error: -: "),
        (b"", ["-"], 2, "only once"),
        (b"", ["--scheduler", "unused"], 2, "--scheduler is for files"),
    ],
)
def test_refusals(data, arguments, status, message):
    result = pipe(data, *arguments)
    assert result.exit_code == status and message in result.stderr


def test_a_redirected_file_is_not_written_over(start_python, clip):
    before = clip.read_bytes()
    with clip.open("rb") as file:
        process = start_python("-m", "pvqcv", "detect", "-", "--output", clip, stdin=file)
    assert process.wait(60) == 2 and clip.read_bytes() == before


def test_ctrl_c_ends_the_wait_for_a_silent_pipe(start_python, encode_pattern):
    process = start_python("-m", "pvqcv", "detect", "-", stdin=subprocess.PIPE)
    process.stdin.buffer.write(encode_pattern(0.3, "a.y4m").read_bytes())
    process.stdin.flush()
    assert json.loads(process.stdout.readline())["frame"] == 0
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    assert "frames per second" in process.stderr.read()
