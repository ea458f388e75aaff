"""scripts/score_station.py, on frames whose figures can be worked out by hand."""

import runpy
from pathlib import Path

import cv2
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.io import savemat

import pvqcv

ROOT = Path(__file__).parents[2]
BOX = 100, 100, 140, 200


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return runpy.run_path(ROOT / "scripts/score_station.py")


def found(*scores):
    return pvqcv.Detections(np.float32([BOX] * len(scores)).reshape(-1, 4), np.float32(scores))


@pytest.mark.parametrize(
    ("head", "is_right"),
    [
        ((120, 110), True),
        ((143, 86), True),
        ((97, 149), True),
        ((145, 110), False),
        ((120, 84), False),
        ((120, 151), False),
    ],
)
def test_a_head_must_be_in_the_upper_half(script, head, is_right):
    assert script["claim_heads"](found(1), np.array([head], float)).tolist() == [is_right]


def test_a_head_counts_once_and_miscounts_do_not_cancel(script):
    head = np.array([[120.0, 110]])
    figures = script["figures"]([found(0.5, 1), found(-1), found()], [head, head, head[:0]])
    assert figures == pytest.approx(((51 + 50 * 2 / 3) / 101, 0.5, 0.5, 0.5, 1))


def test_only_the_chosen_month_is_scored(script, tmp_path):
    image = next(iter(pvqcv.media.read_video(ROOT / "data/street.mp4"))).image
    boxes = pvqcv.Detector("fast").detect(image).xyxy
    heads = np.column_stack([boxes[:, ::2].mean(axis=1), boxes[:, 1] + 5])
    for folder in ("frame", "ground_truth"):
        (tmp_path / "test" / folder).mkdir(parents=True)
    for name, marks in (("1-20170506", heads), ("1-20170419", heads + 5000)):
        (tmp_path / f"test/frame/{name}.jpg").write_bytes(cv2.imencode(".png", image)[1])
        savemat(tmp_path / f"test/ground_truth/{name}.mat", {"loc": marks})

    def output(folder, *options):
        return CliRunner().invoke(script["main"], [str(folder), "--model", "fast", *options]).output

    assert "| fast | 100.0 | 100.0 | 100.0 | 100.0 | 0.0% |" in output(tmp_path)
    assert "| fast | 0.0 | 0.0 | 0.0 | 0.0 | 0.0% |" in output(tmp_path, "--month", "april")
    assert "no frames of May" in output(tmp_path / "test")
