from pathlib import Path

import cv2
import numpy as np
import pytest
from click.testing import CliRunner

from pvqcv.cli import main
from pvqcv.detection._internal import load_model
from pvqcv.training import _train
from pvqcv.training.datasets._dataset import LabelledImage, Source
from pvqcv.training.dense import _loop, _mosaics
from pvqcv.training.dense._polishing_pictures import PolishingPictures


def draw_clutter(random, height, width):
    image = cv2.resize(
        random.integers(70, 190, (6, 8, 3), np.uint8), (width, height), interpolation=cv2.INTER_CUBIC
    )
    for _ in range(14):
        start, end = random.integers(0, (width, height), (2, 2)).tolist()
        cv2.line(image, start, end, random.integers(0, 256, 3).tolist(), int(random.integers(1, 7)))
    return image


def draw_figure(image, random):
    """A stick figure, and its box in inclusive pixels."""
    height = int(random.integers(100, 150))
    left, top = (
        int(random.integers(5, image.shape[1] - 60)),
        int(random.integers(5, image.shape[0] - height - 5)),
    )

    def at(x, y):
        return round(left + x * height), round(top + y * height)

    colour, thickness = random.integers(0, 40, 3).tolist(), height // 12
    cv2.circle(image, at(0.18, 0.08), round(0.08 * height), colour, -1)
    cv2.rectangle(image, at(0.06, 0.18), at(0.30, 0.55), colour, -1)
    for foot in (0.04, 0.32):
        cv2.line(image, at(0.18, 0.5), at(foot, 0.96), colour, thickness)
    return left, top, *at(0.36, 1)


@pytest.fixture(scope="session")
def clutter():
    return draw_clutter


@pytest.fixture(scope="session")
def figures(tmp_path_factory):
    """A small data set of stick figures, in INRIA's layout."""
    root, random = tmp_path_factory.mktemp("figures"), np.random.default_rng(0)
    for part, count in (("Train", 20), ("Test", 8)):
        for name in ("pos", "neg", "annotations"):
            (root / part / name).mkdir(parents=True)
        for number in range(count):
            image = draw_clutter(random, 180, 200)
            box = draw_figure(image, random)
            cv2.imwrite(str(root / part / "pos" / f"{number:02}.png"), image)
            cv2.imwrite(str(root / part / "neg" / f"{number:02}.png"), draw_clutter(random, 180, 200))
            (root / part / "annotations" / f"{number:02}.txt").write_text(
                "# PASCAL Annotation Version 1.00\n# Top left pixel co-ordinates : (0, 0)\n"
                'Bounding box for object 1 "PASperson" (Xmin, Ymin) - (Xmax, Ymax) : '
                "({}, {}) - ({}, {})\n".format(*box)
            )
    cv2.imwrite(str(root / "Train/neg/00-too-small.png"), draw_clutter(random, 9, 20))
    return root


@pytest.fixture
def white_box_mosaics():
    def mosaics(complete=True, polish=False):
        image = np.zeros((200, 300, 3), np.uint8)
        image[40:160, 100:150] = 255
        source = Source(LabelledImage(Path("box"), np.array([[100.0, 40, 150, 160]])), complete)
        return (PolishingPictures if polish else _mosaics.Mosaics)([source], lambda _: image)

    return mosaics


@pytest.fixture
def check_resuming(torch, figures, tmp_path, monkeypatch):
    """A broken run resumes with its own options alone. Gives its network, and that of a run with none."""
    for name in ("CHECKPOINT_STEPS", "VALIDATION_STEPS"):
        monkeypatch.setattr(_loop, name, 3)

    def trained(name, options):
        command = "train", str(figures), "-o", str(tmp_path / name), "--start-from", "fast", "--steps", "5"
        return CliRunner().invoke(main, [*command, *options])

    def check(options, others=()):
        assert trained("whole", options).exit_code == trained("plain", ()).exit_code == 0
        with monkeypatch.context() as patch:
            patch.setattr(_train, "validation_ap", lambda *_: 1 / 0)
            assert trained("broken", options).exit_code
        for other in ((), *others):
            assert "another recipe" in trained("broken", other).stderr
        assert "at step 3 of 5" in trained("broken", options).stderr
        assert (tmp_path / "broken").read_bytes() == (tmp_path / "whole").read_bytes()
        return (load_model(tmp_path / name).dense.network for name in ("whole", "plain"))

    return check
