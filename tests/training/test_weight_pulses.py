"""PVQ on the dense network's weights."""

from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import pvqcv
from pvqcv.cli import main
from pvqcv.detection.dense._network import run_dense_network
from pvqcv.detection.features._embedding import Inputs
from pvqcv.detection.model._model_file import load_model
from pvqcv.training import _train
from pvqcv.training.datasets._dataset import LabelledImage, Source
from pvqcv.training.dense import _loop
from pvqcv.training.dense._mosaics import Mosaics
from pvqcv.training.dense._weight_codes import Pulses


def run(*arguments):
    return CliRunner().invoke(main, ["train", *map(str, arguments)])


def assert_pulses(model, ratio):
    for each in load_model(model).dense.network.convolutions:
        pulses = np.abs(each.weights.astype(int)).reshape(len(each.weights), -1)
        assert (pulses.sum(axis=1) == round(ratio * pulses.shape[1])).all()


def test_the_bundled_model_has_half_a_pulse_for_each_weight():
    assert_pulses("add-only", 0.5)
    model = load_model("add-only")
    assert model.training["recipe"]["weight_pulses"] == 0.5 and model.dense.zoom is None
    assert load_model("default").dense.network.pulse_ratio is None


def test_a_code_worked_by_hand_and_a_null_channel():
    weights = np.float32([[9, -9, 3, 1], [0, 0, 0, 0]])
    assert Pulses(1)(weights).tolist() == [[2, -2, 0, 0], [1, 1, 1, 1]]


def test_the_integers_say_what_training_saw(torch):
    from pvqcv.training._torch import as_tensor
    from pvqcv.training.dense._module import DenseModule

    street = pvqcv.read_image(Path(__file__).parents[1] / "detection/fixtures/walkers.png")
    source = Source(LabelledImage(Path("street"), np.array([[90.0, 60, 130, 170]])), True)
    inputs = Mosaics([source], lambda _: street).batch(4, np.random.default_rng(0)).inputs
    module = DenseModule(code=Pulses(1))
    module.start_from(load_model("default").dense.network, as_tensor(inputs))
    module.fix_units([as_tensor(inputs)], uncoded=True)
    floats = module(as_tensor(inputs))[0, -64:].detach().numpy()
    network = module.quantise([])
    sums = run_dense_network(network, Inputs(*(array[0] for array in inputs)))[-1]
    errors = (sums * network.heads[-1].units).reshape(-1, 5) - floats
    assert (np.abs(errors).mean(axis=0) < 0.2 * floats.std(axis=0)).all()


@pytest.mark.usefixtures("torch")
@pytest.mark.parametrize("start", [["--start-from", "fast"], ["--dense", "fast", "--svm-from", "fast"]])
def test_a_run_gives_exactly_k_pulses_and_resumes(figures, tmp_path, monkeypatch, start):
    for name, value in (("BATCH", 3), ("CHECKPOINT_STEPS", 2), ("VALIDATION_STEPS", 2)):
        monkeypatch.setattr(_loop, name, value)
    options = figures, *start, "--steps", 4, "--weight-pulses", 0.3
    assert not run(*options, "-o", tmp_path / "whole").exit_code
    assert_pulses(tmp_path / "whole", 0.3)
    with monkeypatch.context() as patch:
        patch.setattr(_train, "validation_ap", lambda *_: 1 / 0)
        assert run(*options, "-o", tmp_path / "broken").exit_code
    assert "another recipe" in run(*options[:-1], 0.4, "-o", tmp_path / "broken").stderr
    assert "at step 2 of 4" in run(*options, "-o", tmp_path / "broken").stderr
    assert (tmp_path / "broken").read_bytes() == (tmp_path / "whole").read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--weight-pulses", 0.5], "for training a dense network"),
        (["--weight-pulses", 0.5, "--start-from", "fast", "--steps", 0], "need training"),
        (["--weight-pulses", "nan", "--dense", "fast"], "weight_pulses must be"),
    ],
)
def test_wrong_options_are_refused(figures, tmp_path, options, message):
    result = run(figures, "-o", tmp_path / "model", *options)
    assert result.exit_code == 2 and message in result.stderr
