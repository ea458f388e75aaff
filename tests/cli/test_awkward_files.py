"""`pvqcv detect` on files as users bring them. Most show the four people of clean.png."""

import numpy as np
import pytest

from pvqcv.media import read_image, read_video


@pytest.fixture
def run(detect, shared_data):
    return lambda name, *options: detect(shared_data / "awkward" / name, "--json", "-", *options)


def assert_same_people(record, clean):
    """The boxes pair off, each centre inside its partner."""
    ours, theirs = np.array(record["boxes"]), np.array(clean["boxes"])
    centres = (ours[:, None, :2] + ours[:, None, 2:]) / 2
    inside = ((theirs[:, :2] < centres) & (centres < theirs[:, 2:])).all(axis=2)
    assert len(ours) == len(theirs) == 4
    assert inside.any(axis=0).all() and inside.any(axis=1).all()


@pytest.mark.parametrize(
    ("name", "twin"),
    [("alpha.png", "clean.png"), ("png-named.JPG", "clean.png"), ("grey-16-bit.png", "grey.png")],
)
def test_exactly_the_same_detections(run, name, twin):
    [ours], [theirs] = run(name).records, run(twin).records
    assert ours["boxes"] and (ours["boxes"], ours["scores"]) == (theirs["boxes"], theirs["scores"])


@pytest.mark.parametrize("name", ["exif-rotated.jpg", "cmyk.jpg", "palette.png", "grey.png"])
def test_the_same_people(run, name):
    assert_same_people(*run(name).records, *run("clean.png").records)


@pytest.mark.parametrize(
    ("name", "shape"), [("inria-bad-zlib-header.png", (160, 96, 3)), ("small-77x101.png", (101, 77, 3))]
)
def test_small_images(run, name, shape):
    assert run(name, "--output", "copy.png").exit_code == 0
    assert read_image("copy.png").shape == shape


@pytest.mark.parametrize(
    ("name", "cause"),
    [("cut-short.jpg", "incomplete"), ("empty.jpg", "empty"), ("no-index.mp4", "damaged or incomplete")],
)
def test_unreadable_files(run, name, cause):
    result = run(name)
    assert (result.exit_code, result.records) == (1, [])
    assert cause in result.stderr.partition(f"{name}: ")[2]


def test_rotated_video(run):
    records = run("rotated.mp4").records
    assert len(records) == 20
    assert_same_people(records[0], run("clean.mp4").records[0])


def test_odd_size(run, shared_data):
    assert run("odd-size.avi", "--output", "copy.mp4").exit_code == 0
    for path, shape in {shared_data / "awkward/odd-size.avi": (439, 511), "copy.mp4": (440, 512)}.items():
        assert [frame.image.shape[:2] for frame in read_video(path)] == [shape] * 20


def test_variable_rate(run):
    assert [record["time"] for record in run("variable-rate.mp4").records[9:11]] == [0.9, 1.4]


def test_cut_off_video(run):
    result = run("cut-short.avi", "--output", "copy.mp4")
    assert result.exit_code == 1 and "20 frames are declared" in result.stderr
    assert len(result.records) == len(list(read_video("copy.mp4"))) == 12
