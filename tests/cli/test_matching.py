import json
from pathlib import Path

import cv2
import numpy as np
import pytest
import skimage.data
from click.testing import CliRunner

import pvqcv
from pvqcv.cli import main


def run(command):
    return CliRunner().invoke(main, command.split(), catch_exceptions=False)


@pytest.fixture(autouse=True)
def pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("photos/more").mkdir(parents=True)
    camera = skimage.data.camera()[50:330, 120:420]
    cv2.imwrite("photos/more/camera.png", camera)
    cv2.imwrite("photos/coins.png", skimage.data.coins()[:200, :200])
    cv2.imwrite("part.png", camera[20:220, 30:260])


def test_match_prints_and_draws():
    result = run("match part.png photos/more/camera.png -o drawn.jpg --json found.json")
    record = json.loads(Path("found.json").read_text())
    lines = result.stdout.splitlines()
    assert result.exit_code == 0
    assert lines[:3] == [
        f"matches: {record['matches']}",
        f"inliers: {sum(record['is_inlier'])}",
        "homography:",
    ]
    np.testing.assert_allclose(np.loadtxt(lines[3:]), [[1, 0, 30], [0, 1, 20], [0, 0, 1]], atol=0.3)
    assert pvqcv.read_image("drawn.jpg").shape == (280, 530, 3)


def test_match_says_when_there_is_no_homography():
    result = run("match part.png photos/coins.png --kind orb --json -")
    assert (result.exit_code, json.loads(result.stdout)["homography"]) == (0, None)
    assert "homography: none" in result.stderr


def test_index_then_search():
    for _ in range(2):  # an index may replace an index
        result = run("index photos")
        assert (result.exit_code, result.stdout) == (0, "photos.pvqindex\n")
    (record,) = json.loads(run("search photos.pvqindex part.png --json -").stdout)
    assert run("search photos.pvqindex part.png").stdout == f"{record['inliers']}\tphotos/more/camera.png\n"
    cv2.imwrite("other.png", skimage.data.text())
    result = run("search photos.pvqindex other.png")
    assert (result.exit_code, result.stdout) == (0, "")
    assert "no stored picture" in result.stderr


def test_a_bad_picture_is_reported_and_an_odd_name_stays_on_its_line():
    Path("photos/broken.jpg").write_bytes(b"")
    Path("photos/more/camera.png").rename("photos/two\nlines.png")
    result = run("index photos -o index")
    assert result.exit_code == 1
    assert "broken.jpg: the file is empty" in result.stderr
    assert run("search index part.png").stdout.endswith("\t'photos/two\\nlines.png'\n")


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("match part.png absent.png", 1, "absent.png: No such file"),
        ("match part.png photos/coins.png -o part.png", 2, "is an input"),
        ("match part.png part.png -o drawn.txt", 2, "must end in"),
        ("match part.png part.png --json photos/coins.png", 2, "ends like an image"),
        ("match part.png part.png --ratio nan", 2, "ratio must be"),
        ("index photos -o part.png", 2, "will not be overwritten"),
        ("index photos -o absent/index", 2, "does not exist"),
        ("index empty", 1, "no index is written"),
        ("search part.png part.png", 1, "not a pvqcv image index"),
    ],
)
def test_refusals_change_no_file(command, status, message):
    Path("empty").mkdir()
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    result = run(command)
    assert result.exit_code == status
    assert message in result.stderr
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before
