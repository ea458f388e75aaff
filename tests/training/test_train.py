import dataclasses
import json
import sys

import cv2
import numpy as np
import pytest
from click.testing import CliRunner

import pvqcv
from pvqcv.cli import main
from pvqcv.detection.model._model_file import load_model
from pvqcv.training import Recipe, evaluate, train
from pvqcv.training.datasets._dataset import Dataset, LabelledImage
from pvqcv.training.datasets._formats import open_dataset
from pvqcv.training.svm._mining import (
    MIRRORED_BINS,
    aligned_positives,
    certain_negatives,
    positives,
    raw_scores,
)

QUICK = {"rounds": 1, "scales_per_octave": 4}


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


@pytest.fixture(scope="module")
def trained(figures, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "figures.npz"
    result = run("train", figures, "--output", path, "--rounds", 1, "--scales-per-octave", 4, "--threads", 2)
    assert result.exit_code == 0, result.output
    return path


def test_a_trained_model_finds_new_figures(figures, trained):
    assert evaluate(figures, pvqcv.Detector(trained, 96)).average_precision > 0.9
    assert load_model(trained).training["recipe"]["rounds"] == 1


def test_the_seed_decides_the_model_and_threads_do_not(figures, trained, tmp_path):
    train(figures, tmp_path / "same", Recipe(**QUICK), threads=1)
    train(figures, tmp_path / "other", Recipe(**QUICK, seed=1))
    assert (tmp_path / "same").read_bytes() == trained.read_bytes()
    assert not np.array_equal(load_model(tmp_path / "other").weights, load_model(trained).weights)


def test_the_control_trains_through_the_same_pipeline(figures, tmp_path):
    train(figures, tmp_path / "control", Recipe(features="l2hys", **QUICK))
    assert load_model(tmp_path / "control").settings.features == "l2hys"
    assert evaluate(figures, pvqcv.Detector(tmp_path / "control", 96)).average_precision > 0.9


@pytest.mark.usefixtures("torch")
def test_a_network_trains_and_fits_boxes(figures, tmp_path):
    train(figures, tmp_path / "model", Recipe(network="small", epochs=12, **QUICK))
    assert load_model(tmp_path / "model").rescoring is not None
    assert evaluate(figures, pvqcv.Detector(tmp_path / "model", 96)).average_precision > 0.9


def test_a_network_without_pytorch_names_the_extra(figures, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "pvqcv.training._torch", raising=False)
    monkeypatch.delattr(pvqcv.training, "_torch", raising=False)
    result = run("train", figures, "-o", tmp_path / "model", "--network", "small")
    assert result.exit_code == 1 and "pvqcv[network]" in result.stderr


@pytest.mark.parametrize(
    "option", [("-k", 0), ("--window", "60x128"), ("--window", "big"), ("--validation", 1)]
)
def test_wrong_options_are_usage_errors(figures, tmp_path, option):
    assert run("train", figures, "-o", tmp_path / "model", *option).exit_code == 2
    assert not list(tmp_path.iterdir())


def test_evaluate_compares_models(figures, trained, tmp_path):
    models = ("-m", trained, "-m", "default")
    result = run("evaluate", figures, *models, "--json", "-", "--plot", tmp_path / "curves.png")
    ours, bundled = json.loads(result.stdout)
    assert (ours["model"], bundled["model"], ours["images"]) == (str(trained), "default", 8)
    assert f"{ours['miss_rate']:.1%}" in result.stderr
    assert len(ours["thresholds"]) == len(ours["miss_rates"]) > 0
    assert pvqcv.read_image(tmp_path / "curves.png").std() > 10


def test_the_split_holds_out_runs_and_loses_nothing():
    learning, held = Dataset(list(range(600)), list(range(50))).split(0.2)
    assert sorted(learning.images + held.images) == list(range(600))
    assert (len(held.images), len(held.backgrounds)) == (120, 10)
    assert np.count_nonzero(np.diff(held.images) > 1) < 20


def test_unlabelled_area_is_a_negative_only_where_labels_are_complete():
    image = pvqcv.training.datasets._dataset.LabelledImage(None, np.array([[100.0, 100, 180, 300]]))
    person, legs, elsewhere = [100, 100, 180, 300], [120, 200, 160, 300], [300, 100, 380, 300]
    boxes = np.array([person, legs, elsewhere], float)
    assert certain_negatives(boxes, image, False, 0.4).tolist() == [False, True, False]
    assert certain_negatives(boxes, image, True, 0.4).tolist() == [False, True, True]


def test_another_shape_without_negatives(tmp_path, clutter):
    random = np.random.default_rng(0)
    for part, count in (("train", 24), ("val", 8)):
        (tmp_path / part).mkdir()
        for number in range(count):
            image, height = clutter(random, 160, 240), int(random.integers(36, 60))
            x, y = int(random.integers(70, 170)), int(random.integers(40, 120))
            cv2.ellipse(image, (x, y), (height, height // 2), 0, 0, 360, (20, 20, 200), -1)
            cv2.line(image, (x - height // 2, y), (x + height // 2, y), (255, 255, 255), height // 6)
            cv2.imwrite(str(tmp_path / part / f"{number}.png"), image)
            label = f"4 {x / 240} {y / 160} {2 * height / 240} {height / 160}\n7 0.5 0.5 0.1 0.1\n"
            (tmp_path / part / f"{number}.txt").write_text(label)
    model = tmp_path / "models/signs.npz"
    assert "--class" in run("train", tmp_path, "-o", model).stderr
    assert run("train", tmp_path, "-o", model, "--class", 4, "--rounds", 1).exit_code == 0
    settings = load_model(model).settings
    assert settings.window_width > 1.5 * settings.window_height and settings.aspect == pytest.approx(
        2, rel=0.01
    )
    result = run("evaluate", tmp_path, "-m", model, "--class", 4, "--json", "-")
    assert json.loads(result.stdout)[0]["average_precision"] > 0.9


def test_defaults_follow_the_branches_and_choices_do_not():
    alone = Recipe()
    beside = dataclasses.replace(alone, dense="fast")
    chosen = dataclasses.replace(Recipe(k=48, scales_per_octave=16), network="tiny")
    settings = [recipe._settings(0.4) for recipe in (alone, beside, chosen)]
    assert [(each.k, each.scales_per_octave) for each in settings] == [(48, 16), (20, 8), (48, 16)]


def test_a_lone_svm_is_its_own_mirror_image(trained):
    weights = load_model(trained).weights
    assert weights.any() and np.array_equal(weights, weights[:, ::-1, MIRRORED_BINS])


def test_aligning_picks_windows_that_score_higher(figures, trained):
    model, random = load_model(trained), np.random.default_rng(0)
    with open_dataset(figures, "train") as dataset:
        image = next(image for image in dataset.images if len(image.boxes))
        grey = cv2.imread(str(image.path), cv2.IMREAD_GRAYSCALE)
    off_centre = LabelledImage(image.path, image.boxes + 0.05 * np.ptp(image.boxes[:, 1::2]))
    plain = positives(model.settings, grey, off_centre, 2, random)
    aligned = aligned_positives(model, grey, off_centre, 2, random)
    assert aligned.pulses.shape == plain.pulses.shape
    assert raw_scores(model, aligned).mean() > raw_scores(model, plain).mean()
