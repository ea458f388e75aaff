"""`pvqcv detect` on files as users bring them. Most show the four people of clean.png."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from pvqcv.media import read_image, read_video


@pytest.fixture
def run(detect, shared_data):
    return lambda name, *options: detect(shared_data / "awkward" / name, "--json", "-", *options)


def assert_same_people(record, twin):
    """The boxes pair off, each centre inside its partner."""
    ours, theirs = np.array(record["boxes"]), np.array(twin["boxes"])
    assert len(ours) == len(theirs) > 0
    centres = (ours[:, None, :2] + ours[:, None, 2:]) / 2
    inside = ((theirs[:, :2] < centres) & (centres < theirs[:, 2:])).all(axis=2)
    assert inside.any(axis=0).all() and inside.any(axis=1).all()


@pytest.mark.parametrize(
    ("name", "twin"),
    [("alpha.png", "clean.png"), ("png-named.JPG", "clean.png"), ("grey-16-bit.png", "grey.png")],
)
def test_exactly_the_same_detections(run, name, twin):
    [ours], [theirs] = run(name).records, run(twin).records
    assert ours["boxes"] and (ours["boxes"], ours["scores"]) == (theirs["boxes"], theirs["scores"])


@pytest.mark.parametrize("name", ["exif-rotated.jpg", "cmyk.jpg", "palette.png"])
@pytest.mark.parametrize("options", [(), ("--model", "pedestrian")], ids=["default", "pedestrian"])
def test_the_same_people(run, name, options):
    assert_same_people(*run(name, *options).records, *run("clean.png", *options).records)


def test_a_grey_file_gives_exactly_the_detections_of_its_pixels(run, shared_data):
    with Image.open(shared_data / "awkward/grey.png") as image:
        image.convert("RGB").save("three-channels.png")
    [ours], [theirs] = run("grey.png").records, run(Path("three-channels.png").absolute()).records
    assert ours["boxes"] and (ours["boxes"], ours["scores"]) == (theirs["boxes"], theirs["scores"])


def test_a_grey_file_is_read_as_the_grey_of_its_colour_twin(shared_data):
    grey, colour = (read_image(shared_data / "awkward" / name) for name in ("grey.png", "clean.png"))
    luma = colour @ (0.114, 0.587, 0.299)
    assert grey.shape == colour.shape and np.abs(grey - luma[..., None]).max() <= 1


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


def test_a_folder_run_goes_on_and_accounts_for_every_file(detect, photo, tmp_path):
    (folder := tmp_path / "card").mkdir()
    (folder / "a.heic").write_bytes(b"\0\0\0\x10ftypheic\0\0\0\0")
    (folder / "b.txt").write_text("notes")
    photo.rename(folder / "c.png")
    result = detect("card")
    assert (result.exit_code, len(result.records)) == (1, 1)
    assert "a.heic: " in result.stderr
    assert result.stderr.endswith("; 1 of 2 inputs failed; 1 file passed over (1 .txt)\n")


def test_every_page_is_searched(detect, street_image):
    page = Image.fromarray(street_image[..., ::-1])
    Image.new("RGB", page.size).save("1.tif", save_all=True, append_images=[page])
    result = detect("1.tif", "--json", "-", "--output", "copies", "--coco", "coco.json")
    assert [(record["frame"], bool(record["boxes"])) for record in result.records] == [(0, False), (1, True)]
    assert len(list(read_video("copies/1.mp4"))) == 2
    assert json.loads(Path("coco.json").read_text()) == [] and "only its first" in result.stderr


@pytest.mark.parametrize("names", [["."], ["f1.png", "f10.png", "f2.png"]], ids=["folder", "shell"])
def test_mot_numbers_images_in_natural_order(detect, photo, names):
    photo.rename("f10.png")
    for name in ("f1.png", "f2.png"):
        Image.new("RGB", (64, 128)).save(name)
    assert {row.split(",")[0] for row in detect(*names, "--mot", "-").stdout.splitlines()} == {"3"}


def test_the_user_overrules_a_file(detect, street_image):
    """Stored sideways, with every row twice, so that the options give back the very picture."""
    Image.fromarray(street_image[..., ::-1]).save("plain.png")
    Image.fromarray(np.rot90(street_image[..., ::-1]).repeat(2, axis=0)).save("odd.png")
    [plain] = detect("plain.png").records
    records = detect("odd.png", "odd.png", "--rotate", 90, "--pixel-aspect", "2:1", "--fps", "25/2").records
    assert plain["boxes"] and [record["time"] for record in records] == [0, 0.08]
    np.testing.assert_allclose(records[0]["boxes"], np.multiply(plain["boxes"], [2, 1, 2, 1]), atol=0.01)


@pytest.mark.parametrize("option", ["--rotate=45", "--pixel-aspect=wide", "--pixel-aspect=1:0", "--fps=0"])
def test_a_senseless_option_is_wrong_usage(detect, photo, option):
    assert detect(photo, option).exit_code == 2
