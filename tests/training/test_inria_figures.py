"""The published figures, on the real data."""

from itertools import islice

import numpy as np
import pytest

import pvqcv
from pvqcv.training import evaluate
from pvqcv.training.datasets._formats import open_dataset


@pytest.mark.parametrize(
    ("model", "published"),
    [
        ("fast", (0.110, 0.938, 0.856)),
        ("default", (0.090, 0.954, 0.891)),
        ("accurate", (0.082, 0.957, 0.894)),
        ("add-only", (0.107, 0.942, 0.893)),
        ("pedestrian", (0.16, 0.910, 0.884)),
    ],
)
def test_bundled_models_give_their_published_figures(shared_data, model, published):
    result = evaluate(shared_data / "inria", pvqcv.Detector(model, 96))
    assert (result.images, result.objects) == (235, 489)
    assert (result.miss_rate, result.average_precision, result.f1) == pytest.approx(published, abs=0.005)
    assert result.false_positives_per_image[result.thresholds >= -1][-1] > 1


@pytest.mark.parametrize(
    ("model", "limit"), [("fast", 0.25), ("default", 0.25), ("accurate", 0.25), ("pedestrian", 0.1)]
)
def test_false_alarms_at_the_working_threshold(shared_data, model, limit):
    detector = pvqcv.Detector(model)
    with open_dataset(shared_data / "inria", "train") as training:
        empty = training.split(0.2)[1].backgrounds
    assert limit / 5 < np.mean([len(detector.detect(pvqcv.read_image(path))) for path in empty]) <= limit


@pytest.mark.parametrize("model", ["fast", "default", "accurate"])
def test_distant_walkers_pass_the_working_threshold(shared_data, model):
    """The clip shows 5.6 people a frame. AP cannot notice a threshold that silences small ones."""
    frames = islice(pvqcv.media.read_video(shared_data / "opencv-samples/vtest.avi"), 0, None, 20)
    detector = pvqcv.Detector(model)
    assert 4 < np.mean([len(detector.detect(frame.image)) for frame in frames]) < 7
