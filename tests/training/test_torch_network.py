import numpy as np
import pytest

from pvqcv.detection.svm._crop_network import OUTPUT_UNIT, Cropping
from pvqcv.training.augmentation._photometric import augmented_crops, random_affines
from pvqcv.training.datasets._image_cache import whole_frame
from pvqcv.training.svm._candidates import training_targets, upright


def test_the_integer_network_agrees_with_the_float_one(torch, figures):
    import pvqcv
    from pvqcv.training.svm import _crop_module as _torch_network

    random, cropping = np.random.default_rng(0), Cropping()
    frame = whole_frame(pvqcv.read_image(figures / "Train/pos/00.png"))
    corners = random.uniform(0, 90, (256, 2))
    boxes = np.hstack([corners, corners + np.array([36, 96])])
    inputs = frame.describe_crops(cropping, cropping.rois(boxes, len(frame.octaves)))
    trainer = _torch_network.NetworkTrainer(cropping, 32, [(32, 1), (64, 2)], 32, seed=0)
    targets = np.column_stack([corners[:, 0] > 45, corners / 300, -corners / 300, np.ones(256)]).astype(
        np.float32
    )
    trainer.train_epoch(inputs, targets, np.tile(np.arange(256), 10), (0, 1))

    outputs = frame.rescore(trainer.quantise(inputs, np.arange(256)), boxes) / OUTPUT_UNIT
    with torch.no_grad():
        expected = (
            trainer.net(_torch_network._tensor(inputs, np.arange(256))).numpy() * _torch_network._OUTPUT_GAINS
        )
    assert expected[:, 0].std() > 0.3
    np.testing.assert_allclose(outputs, expected, atol=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_regression_targets_point_at_the_object_in_the_augmented_crop(seed, monkeypatch):
    monkeypatch.setattr(
        "pvqcv.training.augmentation._photometric._photometric_distortion", lambda crop, zoom, random: crop
    )
    image = np.zeros((600, 600, 3), np.uint8)
    image[200:400, 260:340] = 255
    random, candidate = np.random.default_rng(seed), upright(np.array([[245.0, 180, 325, 390]]))
    axes = random_affines(candidate.upside_down, random)
    crop = augmented_crops(image, candidate.boxes, axes, Cropping(), random)[0, ..., 0]
    targets = training_targets(candidate, axes, np.array([[260.0, 200, 340, 400]]), 80 / 210)[0]
    rows, columns = np.nonzero(crop > 127)
    np.testing.assert_allclose([columns.mean() - 32.5, rows.mean() - 64.5], 96 * targets[1:3], atol=0.6)
    assert len(rows) == pytest.approx(96 * 96 * 80 / 210 * (1 + targets[3]) * (1 + targets[4]), rel=0.04)
