import dataclasses
import json
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from click.testing import CliRunner

import pvqcv
from pvqcv.cli import main
from pvqcv.detection.dense._network import run_dense_network
from pvqcv.detection.features._embedding import Inputs
from pvqcv.detection.model._model_file import load_model, model_path, save_model
from pvqcv.training import Recipe, _train, evaluate, train
from pvqcv.training.augmentation._crowds import Crowds
from pvqcv.training.augmentation._viewpoints import Viewpoint, Warp
from pvqcv.training.datasets._dataset import LabelledImage, Source
from pvqcv.training.dense import _loop as _dense_training
from pvqcv.training.dense import _mosaics
from pvqcv.training.dense._architecture import LAYOUTS, WIDE_NODES

FIXTURES = Path(__file__).with_name("fixtures")


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(_dense_training, "BATCH", 3)


def test_boxes_follow_the_pixels_into_mosaics_and_mirrors(white_box_mosaics):
    batch = white_box_mosaics().batch(12, np.random.default_rng(0))
    for each in (batch, _mosaics.mirrored(batch)):
        brightness, large = (
            each.inputs.colours[..., 0],
            (each.boxes[:, 2:] - each.boxes[:, :2]).min(axis=1) > 28,
        )
        columns, rows = ((each.boxes[large, :2] + each.boxes[large, 2:]) // 16).astype(int).T
        assert large.sum() > 12 and (brightness[each.owners[large], rows, columns] > 10).all()
    for ours, theirs in zip(_mosaics.mirrored(_mosaics.mirrored(batch)).inputs, batch.inputs, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_unlabelled_area_is_no_background_where_labels_are_incomplete(white_box_mosaics):
    whole, partial = (white_box_mosaics(each).batch(6, np.random.default_rng(0)) for each in (True, False))
    assert whole.background.mean() > 0.9 and partial.background.mean() < 0.5


def test_a_bundled_network_survives_the_way_to_floats_and_back(torch):
    from pvqcv.training._torch import as_tensor
    from pvqcv.training.dense._module import DenseModule

    street = pvqcv.read_image(Path(__file__).parents[1] / "detection/fixtures/walkers.png")
    source = Source(LabelledImage(Path("street"), np.array([[90.0, 60, 130, 170]])), True)
    inputs = _mosaics.Mosaics([source], lambda _: street).batch(4, np.random.default_rng(0)).inputs
    first, module = load_model("default").dense.network, DenseModule()
    module.start_from(first, as_tensor(inputs))
    floats = module(as_tensor(inputs))[0, -64:].detach().numpy()
    for network in (first, module.quantise([as_tensor(inputs)])):
        sums = run_dense_network(network, Inputs(*(array[0] for array in inputs)))[-1]
        errors = (sums * network.heads[-1].units).reshape(-1, 5) - floats
        assert (np.abs(errors).mean(axis=0) < 0.2 * floats.std(axis=0)).all()


@pytest.mark.parametrize("seed", range(12))
def test_boxes_follow_the_pixels_into_any_viewpoint(seed):
    random, size = np.random.default_rng(seed), np.array([200, 160])
    image = cv2.ellipse(np.zeros((400, 400, 3), np.uint8), ((220, 190), (60, 160), 0), (255, 255, 255), -1)
    view = Viewpoint(*random.uniform((0, 0.5, -3, 0), (1 / 200, 1, 3, 2e-5)) * (seed % 2, 1, 1, seed % 3 > 0))
    warp = Warp(np.array([200.0, 200]), np.array([-1, 1]) * random.uniform(0.2, 0.6), view, size)
    left, top, width, height = cv2.boundingRect(np.uint8(warp.pixels(image)[..., 0] > 150))
    box = warp.boxes(np.array([[190.0, 110, 250, 270]]))[0]
    np.testing.assert_allclose(box, [left, top, left + width, top + height], atol=1.6)


def test_pasted_objects_are_labelled_and_hide_those_behind():
    image = np.full((200, 300, 3), 255, np.uint8)
    source = Source(LabelledImage(Path("box"), np.array([[100.0, 40, 150, 160]])), True)
    crowds, hidden_count = Crowds([source], lambda _: image), 0
    for seed in range(10):
        canvas, first = np.zeros((258, 258, 3), np.uint8), np.array([[110.0, 80, 135, 140]])
        shown, hidden = crowds.paste(canvas, first, np.random.default_rng(seed))
        pasted = np.array([box for box in (*shown, *hidden) if (box != first).any()])
        x, y = ((pasted[:, :2] + pasted[:, 2:]) / 2).astype(int).T
        assert len(pasted) >= 2 and (canvas[y, x] == 255).all()
        hidden_count += len(hidden)
    assert hidden_count


def test_a_network_that_is_grown_says_what_it_said(torch, white_box_mosaics):
    from pvqcv.training._torch import as_tensor
    from pvqcv.training.dense._module import DenseModule

    inputs = as_tensor(white_box_mosaics().batch(4, np.random.default_rng(0)).inputs)
    narrow, wide = DenseModule(), DenseModule(WIDE_NODES)
    for module in (narrow, wide):
        module.start_from(load_model("default").dense.network, inputs)
    torch.testing.assert_close(wide(inputs), narrow(inputs), atol=1e-3, rtol=0)


def test_a_student_is_drawn_to_its_teacher(torch, white_box_mosaics):
    from pvqcv.training.dense._loss import student_loss

    batch = white_box_mosaics().batch(2, np.random.default_rng(0))
    batch = batch._replace(
        boxes=batch.boxes[:0], owners=batch.owners[:0], background=batch.background & False
    )
    teacher = torch.randn(2, 32**2 + 16**2 + 8**2, 5, generator=torch.Generator().manual_seed(0)) / 2
    same = student_loss(teacher, batch, teacher, 1.5)
    for output in range(5):
        assert student_loss(teacher + 0.3 * torch.eye(5)[output], batch, teacher, 1.5) > same


@pytest.mark.usefixtures("torch")
def test_a_wide_teacher_and_its_student_resume_together(figures, tmp_path, monkeypatch):
    monkeypatch.setattr(_dense_training, "CHECKPOINT_STEPS", 2)
    monkeypatch.setattr(_dense_training, "VALIDATION_STEPS", 2)
    options = "--start-from", "fast", "--wide", "--steps", 3

    def trained(name):
        return run("train", figures, "-o", tmp_path / name, "--student", tmp_path / f"{name}-2", *options)

    assert ", student " in trained("whole").stderr
    with monkeypatch.context() as patch:
        patch.setattr(_train, "validation_ap", lambda *_: 1 / 0)
        assert trained("broken").exit_code
    assert "at step 2 of 3" in trained("broken").stderr
    for suffix, channels in (("", 160), ("-2", 96)):
        assert (tmp_path / f"broken{suffix}").read_bytes() == (tmp_path / f"whole{suffix}").read_bytes()
        model = load_model(tmp_path / f"whole{suffix}")
        assert len(model.dense.network.layers[5].weights) == channels
        assert model.training["recipe"]["wide"] == (channels == 160)


def test_mirrored_outputs_give_the_mirrored_boxes(torch):
    from pvqcv.training.dense._loss import _decode
    from pvqcv.training.dense._teacher import mirrored_outputs

    count = 32**2 + 16**2 + 8**2
    outputs = torch.randn(1, count, 5, generator=torch.Generator().manual_seed(0)) / 2
    outputs[0, :, 0] = torch.arange(count)  # so that each score names its anchor
    flipped = mirrored_outputs(outputs)[0]
    ours, theirs = (_decode(each, torch.arange(count)) for each in (outputs[0], flipped))
    expected = ours[flipped[:, 0].long()][:, [2, 1, 0, 3]] * torch.tensor([-1, 1, -1, 1])
    torch.testing.assert_close(theirs, expected + torch.tensor([256, 0, 256, 0]), atol=1e-3, rtol=0)


def test_a_teacher_gives_the_mean_of_both_views(torch, white_box_mosaics):
    from pvqcv.training.dense._module import DenseModule
    from pvqcv.training.dense._teacher import Teacher, mirrored_outputs

    network, batch = (
        load_model("default").dense.network,
        white_box_mosaics().batch(2, np.random.default_rng(0)),
    )
    first, second = Teacher(network, batch).soft_targets(batch, _mosaics.mirrored(batch))
    module = DenseModule()
    module.start_from(network, first.inputs)
    views = (
        module(first.inputs, mixed_precision=True),
        mirrored_outputs(module(second.inputs, mixed_precision=True)),
    )
    assert not torch.equal(*views)
    torch.testing.assert_close(first.outputs, sum(views) / 2)
    torch.testing.assert_close(second.outputs, mirrored_outputs(first.outputs))


def test_a_taught_run_resumes_with_its_own_teacher_only(check_resuming, monkeypatch):
    monkeypatch.setattr(_dense_training, "_ECHO", 2)
    taught, alone = check_resuming(["--taught-by", "add-only"], [["--taught-by", "default"]])
    assert not np.array_equal(taught.layers[3].weights, alone.layers[3].weights)


@pytest.mark.usefixtures("torch")
def test_a_teacher_of_another_class_is_refused(figures, tmp_path):
    save_model(dataclasses.replace(load_model("fast"), class_name="dog"), tmp_path / "dogs")
    with pytest.raises(ValueError, match="'dog', and cannot teach 'person'"):
        train(figures, tmp_path / "model", start_from="fast", taught_by=tmp_path / "dogs")


@pytest.mark.parametrize("name", ["fast", "default", "accurate", "add-only"])
def test_a_bundled_recipe_describes_its_model(name):
    model = load_model(name)
    recipe, settings = Recipe(**model.training["recipe"]), model.settings
    assert (recipe.k, recipe.scales_per_octave) == (settings.k, settings.scales_per_octave) == (16, 3)
    assert recipe.window == [settings.window_width, settings.window_height] and recipe.network
    assert LAYOUTS[recipe.dense] == (model.dense.scales, model.dense.svm_gap, model.dense.zoom)


@pytest.mark.usefixtures("torch")
def test_a_new_class_is_learned_from_a_bundled_model(figures, tmp_path):
    data = shutil.copytree(figures, tmp_path / "posts")
    for labels in data.glob("*/annotations/*.txt"):
        labels.write_text(labels.read_text().replace("PASperson", "PASpost"))
    options = "--steps", 60, "--rounds", 0, "--scales-per-octave", 2
    result = run("train", data, "-o", tmp_path / "model", "--start-from", "fast", *options)
    assert result.exit_code == 0 and "step 60 of 60" in result.stderr, result.output
    model, start = load_model(tmp_path / "model"), load_model("fast")
    assert model.dense.scales == start.dense.scales and model.rescoring is None
    assert not np.array_equal(model.dense.network.layers[3].weights, start.dense.network.layers[3].weights)
    assert evaluate(data, pvqcv.Detector(tmp_path / "model")).average_precision > 0.9
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model", "posts"]
    detector = pvqcv.Detector(tmp_path / "model")
    assert detector.class_name == "post" and "validation part has 8 images" in result.stderr
    assert not len(detector.detect(pvqcv.read_image(Path(__file__).parents[2] / "docs/images/street.jpg")))


@pytest.mark.parametrize(
    "victim", ["Train/pos/00.png", "Train/annotations/01.txt", "start.npz", "teacher.npz"]
)
def test_python_does_not_write_over_an_input_either(figures, tmp_path, victim):
    data = shutil.copytree(figures, tmp_path / "data")
    start, teacher = (shutil.copy(model_path("fast"), data / name) for name in ("start.npz", "teacher.npz"))
    before = (data / victim).read_bytes()
    with pytest.raises(ValueError, match="is an input"):
        train(data, data / victim, start_from=start, taught_by=teacher)
    assert (data / victim).read_bytes() == before


@pytest.mark.usefixtures("torch")
def test_no_steps_keep_both_branches_and_take_new_levels(figures, tmp_path):
    train(figures, tmp_path / "model", Recipe(dense="fast", steps=0), start_from="default", also=[figures])
    model, start = load_model(tmp_path / "model"), load_model("default")
    assert model.dense.scales == load_model("fast").dense.scales and model.training["images"] == 32
    assert np.array_equal(model.weights, start.weights)
    assert np.array_equal(model.dense.network.layers[3].weights, start.dense.network.layers[3].weights)


@pytest.mark.usefixtures("torch")
def test_a_resumed_run_ends_as_an_unbroken_one(figures, tmp_path, monkeypatch):
    from pvqcv.training.dense._trainer import DenseTrainer

    monkeypatch.setattr(_dense_training, "CHECKPOINT_STEPS", 3)
    monkeypatch.setattr(_dense_training, "_ECHO", 2)
    recipe, step, calls = Recipe(dense="fast", steps=7, rounds=0, scales_per_octave=2), DenseTrainer.step, []
    train(figures, tmp_path / "whole", recipe)

    def interrupted(*arguments):
        calls.append(None)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return step(*arguments)

    monkeypatch.setattr(DenseTrainer, "step", interrupted)
    with pytest.raises(KeyboardInterrupt):
        train(figures, tmp_path / "broken", recipe)
    state = (tmp_path / "broken.checkpoint/state.npz").read_bytes()
    with pytest.raises(ValueError, match="another recipe"):
        train(figures, tmp_path / "broken", Recipe(dense="fast", steps=8))
    assert (tmp_path / "broken.checkpoint/state.npz").read_bytes() == state
    train(figures, tmp_path / "broken", recipe)
    assert len(calls) == 5 + 4 and (tmp_path / "broken").read_bytes() == (tmp_path / "whole").read_bytes()


@pytest.mark.usefixtures("torch")
def test_a_checkpoint_of_format_1_resumes(figures, tmp_path):
    """The fixture is at step 1 of 2. Its large arrays are zeros, to keep it small."""
    (tmp_path / "model.checkpoint").mkdir()
    shutil.copy(FIXTURES / "checkpoint-1.npz", tmp_path / "model.checkpoint/state.npz")
    result = run(
        "train",
        figures,
        "-o",
        tmp_path / "model",
        "--dense",
        "fast",
        "--steps",
        2,
        "--svm-from",
        "pedestrian",
    )
    assert result.exit_code == 0 and "at step 1 of 2" in result.stderr, result.output


@pytest.mark.usefixtures("torch")
@pytest.mark.parametrize(
    ("header", "message"), [(None, "damaged"), ({"format": "pvqcv-checkpoint", "version": 3}, "upgrade")]
)
def test_an_unreadable_checkpoint_is_refused_and_kept(figures, tmp_path, header, message):
    state = tmp_path / "model.checkpoint/state.npz"
    state.parent.mkdir()
    np.savez(state, header=np.frombuffer(json.dumps(header).encode(), np.uint8))
    with pytest.raises(ValueError, match=message):
        train(figures, tmp_path / "model", Recipe(dense="fast"))
    assert state.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--steps", 5], "dense network"),
        (["--svm-from", "fast"], "dense network"),
        (["--wide"], "dense network"),
        (["--start-from", "fast", "--steps", 0, "--wide"], "widen"),
        (["--dense", "fast", "--student-from", "fast"], "file to write"),
        (["--taught-by", "default"], "dense network to teach"),
        (["--start-from", "fast", "--steps", 0, "--taught-by", "default"], "more than 0 steps"),
        (["--start-from", "fast", "--taught-by", "pedestrian"], "no dense network to teach with"),
        (["--dense", "fast", "--steps", 0], "start from"),
        (["--dense", "fast", "--polish"], "polishing needs a model"),
        (["--start-from", "fast", "--steps", 0, "--polish"], "more than 0 steps"),
        (["--start-from", "fast", "--wide", "--polish"], "too gentle"),
        (["--start-from", "fast", "--weight-pulses", 0.5, "--polish"], "too gentle"),
        (["--dense", "fast", "--steps", -1], "steps must be"),
        (["--start-from", "pedestrian"], "no dense network"),
        (["--start-from", "defualt"], "no such model"),
    ],
)
def test_options_that_do_not_go_together(figures, tmp_path, options, message):
    result = run("train", figures, "-o", tmp_path / "model", *options)
    assert result.exit_code == 2 and message in result.stderr and not list(tmp_path.iterdir())
