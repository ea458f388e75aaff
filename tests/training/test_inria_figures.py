"""The published figures, on the real data."""

from itertools import islice

import numpy as np
import pytest

import pvqcv
from pvqcv.training import evaluate


@pytest.mark.parametrize(
    ("model", "published"), [("fast", 0.155), ("default", 0.088), ("accurate", 0.083), ("pedestrian", 0.16)]
)
def test_bundled_models_give_their_published_figures(shared_data, model, published):
    result = evaluate(shared_data / "inria", pvqcv.Detector(model, 96))
    assert (result.images, result.objects) == (235, 489)
    assert result.miss_rate == pytest.approx(published, abs=0.005)
    assert 0.05 < result.false_positives_per_image[result.thresholds >= 0][-1] < 0.2
    assert result.false_positives_per_image[result.thresholds >= -1][-1] > 1


@pytest.mark.parametrize("model", ["fast", "default", "accurate"])
def test_distant_walkers_pass_the_working_threshold(shared_data, model):
    """The clip shows 5.6 people a frame. AP cannot notice a threshold that silences small ones."""
    frames = islice(pvqcv.media.read_video(shared_data / "opencv-samples/vtest.avi"), 0, None, 20)
    detector = pvqcv.Detector(model)
    assert 3.5 < np.mean([len(detector.detect(frame.image)) for frame in frames]) < 7
