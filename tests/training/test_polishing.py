"""The last stage of the dense network's training: its pictures, hard negatives and rate."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import pvqcv
from pvqcv.detection._internal import load_model, save_model
from pvqcv.training import Recipe, _train, train
from pvqcv.training.augmentation._viewpoints import Viewpoint, Warp
from pvqcv.training.datasets._dataset import LabelledImage, Source
from pvqcv.training.datasets._image_cache import ImageCache
from pvqcv.training.dense import _loop, _mosaics
from pvqcv.training.dense._architecture import NODES
from pvqcv.training.dense._false_alarms import FalseAlarm, find_false_alarms
from pvqcv.training.dense._polishing_pictures import PolishingPictures

WALKERS = Path(__file__).parents[1] / "detection/fixtures/walkers.png"
BOX = np.array([100.0, 40, 150, 160])


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(_loop, "BATCH", 3)


def test_pictures_for_polishing_are_single_and_mostly_untouched(white_box_mosaics, monkeypatch):
    touched = []
    monkeypatch.setattr(_mosaics, "photographed_scene", lambda scene, *_: touched.append(1) or scene)
    monkeypatch.setattr(_mosaics, "_CROWDED", 0)
    batch = white_box_mosaics(polish=True).batch(400, np.random.default_rng(0))
    assert np.bincount(batch.owners).max() == 1 and 0.33 < len(touched) / 400 < 0.47
    touched.clear()
    batch = white_box_mosaics().batch(60, np.random.default_rng(0))
    assert np.bincount(batch.owners).max() > 1 and len(touched) == 60


@pytest.mark.parametrize("polish", [True, False])
def test_polishing_keeps_the_batch_norms_statistics(torch, white_box_mosaics, polish):
    from pvqcv.training.dense._trainer import DenseTrainer

    first, second = (white_box_mosaics().batch(2, np.random.default_rng(seed)) for seed in (0, 1))
    trainer = DenseTrainer(NODES, 0, polish=polish)
    trainer.start_from(load_model("fast").dense.network, first)
    before = {name: tensor.clone() for name, tensor in trainer.module.state_dict().items()}
    trainer.step(second, 0.1, 1)
    moved = {name for name, tensor in trainer.module.state_dict().items() if not tensor.equal(before[name])}
    assert "convolutions.3.weight" in moved and any("running" in name for name in moved) != polish


def test_polishing_moves_a_network_less_and_resumes_only_as_itself(check_resuming):
    networks = load_model("fast").dense.network, *check_resuming(["--polish"])
    start, polished, rough = (each.heads[0].biases * each.heads[0].units for each in networks)
    assert 0 < np.abs(polished - start).sum() < np.abs(rough - start).sum() / 3


@pytest.mark.usefixtures("torch")
def test_a_polished_networks_ranges_are_measured_on_ordinary_mosaics(figures, tmp_path, monkeypatch):
    drawn, draw = [], _mosaics.Mosaics.batch
    monkeypatch.setattr(
        _mosaics.Mosaics, "batch", lambda self, *a, **k: drawn.append(type(self)) or draw(self, *a, **k)
    )
    train(figures, tmp_path / "model", Recipe(polish=True, steps=2), start_from="fast")
    assert drawn == [_mosaics.Mosaics] * _loop._RANGE_BATCHES + [PolishingPictures] * 2


@pytest.mark.usefixtures("torch")
def test_a_network_of_another_class_is_not_polished(figures, tmp_path):
    save_model(dataclasses.replace(load_model("fast"), class_name="dog"), tmp_path / "dogs")
    with pytest.raises(ValueError, match="knows the class 'person' can be polished"):
        train(figures, tmp_path / "model", Recipe(polish=True), start_from=tmp_path / "dogs")


def test_false_alarms_come_only_from_images_without_objects():
    images = (
        LabelledImage(WALKERS),
        LabelledImage(WALKERS, BOX[None]),
        LabelledImage(WALKERS, ignored=BOX[None]),
    )
    sources = [Source(image, True) for image in images]
    alarms = find_false_alarms(load_model("fast"), sources, ImageCache(2, False, colour=True))
    assert {(each.source, each.is_grey) for each in alarms} == {(sources[0], False), (sources[0], True)}
    reported = pvqcv.Detector("fast").detect(pvqcv.read_image(WALKERS))
    in_colour = [each for each in alarms if not each.is_grey][: len(reported)]
    np.testing.assert_array_equal([each.box for each in in_colour], reported.xyxy)
    np.testing.assert_array_equal([each.confidence for each in in_colour], reported.confidence)


@pytest.mark.parametrize(("count", "share"), [(0, 0), (50, 0.075), (500, 0.15)])
def test_false_alarms_are_shown_as_often_in_grey_as_objects_are(count, share):
    """A few false alarms are shown less, or they would be learned by heart."""
    labelled, empty = (
        Source(LabelledImage(Path("a"), BOX[None]), True),
        Source(LabelledImage(Path("b")), True),
    )
    alarms = [FalseAlarm(empty, BOX, is_grey, 0.5) for is_grey in (False, True)] * count
    red = np.full((2, 2, 3), (0, 0, 255), np.uint8)
    mosaics = PolishingPictures([labelled], lambda _: red, alarms)
    random = np.random.default_rng(0)
    subjects = [mosaics._subject(random) for _ in range(8000)]
    is_alarm, is_grey = np.array([(source is empty, image.all()) for source, image, _ in subjects]).T
    assert is_alarm.mean() == pytest.approx(share, abs=0.015)
    assert [is_grey.mean(), is_grey[~is_alarm].mean()] == pytest.approx([0.2, 0.2], abs=0.015)


@pytest.mark.usefixtures("torch")
@pytest.mark.parametrize("polish", [True, False])
def test_only_polishing_learns_from_the_starting_models_false_alarms(figures, tmp_path, monkeypatch, polish):
    shown = []

    def find(model, sources, cache):
        return [FalseAlarm(each, BOX, False, 0.5) for each in sources if each.image.is_empty]

    def pictures(sources, read, false_alarms):
        shown.extend(false_alarms)
        return PolishingPictures(sources, read, false_alarms)

    monkeypatch.setattr(_train, "find_false_alarms", find)
    monkeypatch.setattr(_train, "PolishingPictures", pictures)
    train(figures, tmp_path / "model", Recipe(polish=polish, steps=1), start_from="fast")
    assert len(shown) == 17 * polish


@pytest.mark.parametrize(
    ("polish", "cut", "is_object", "is_ignored"),
    [
        (True, 0.3, True, False),
        (True, 0.4, False, True),
        (True, 0.6, False, False),
        (False, 0.6, True, False),
    ],
)
def test_what_has_lost_its_upper_half_is_background(
    white_box_mosaics, monkeypatch, polish, cut, is_object, is_ignored
):
    def placement(_, size, *__):
        return Warp(np.array([125, 40 + 120 * cut + size[1] / 2]), np.ones(2), Viewpoint(), size)

    monkeypatch.setattr(_mosaics, "_placement", placement)
    monkeypatch.setattr(_mosaics, "_CROWDED", 0)
    batch = white_box_mosaics(polish=polish).batch(1, np.random.default_rng(0))
    assert (len(batch.boxes) > 0, not batch.background.all()) == (is_object, is_ignored)


def test_some_tiles_start_at_an_upright_objects_waist():
    image_size, size, random = np.array([300, 400]), np.array([258, 258]), np.random.default_rng(0)

    def cuts(box, on_legs):
        warps = (_mosaics._placement(image_size, size, box, None, random, 1e-9, on_legs) for _ in range(50))
        boxes = np.concatenate([warp.boxes(box[None]) for warp in warps])
        return np.median(-boxes[:, 1] / (boxes[:, 3] - boxes[:, 1]))

    assert 0.5 < cuts(BOX, True) < 0.7
    lying, at_the_bottom = np.array([100.0, 100, 220, 150]), BOX + np.array([0, 240, 0, 240])
    assert max(cuts(BOX, False), cuts(lying, True), cuts(at_the_bottom, True)) < 0.2


def test_a_polished_network_goes_part_of_the_way_back(torch, white_box_mosaics):
    from pvqcv.training.dense import _trainer

    batch = white_box_mosaics().batch(2, np.random.default_rng(0))
    trainer = _trainer.DenseTrainer(NODES, 0, polish=True)
    trainer.start_from(load_model("fast").dense.network, batch)
    start = trainer.module.heads[0].bias.detach().numpy().copy()
    trainer.step(batch, 3, 1)
    end = trainer.module.heads[0].bias.detach().numpy()
    head = trainer.quantise([batch]).heads[0]
    assert np.median((head.biases * head.units - start) / (end - start)) == pytest.approx(0.8, abs=0.03)
