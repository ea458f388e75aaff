"""The published figures, on the real data."""

import pytest

import pvqcv
from pvqcv.training import evaluate


@pytest.mark.parametrize(("model", "target"), [("fast", 0.35), ("default", 0.24), ("accurate", 0.17)])
def test_bundled_models_meet_their_targets(shared_data, model, target):
    result = evaluate(shared_data / "inria", pvqcv.Detector(model, 96))
    assert (result.images, result.objects) == (235, 489)
    assert result.miss_rate <= target
    assert 0.05 < result.false_positives_per_image[result.thresholds >= 0][-1] < 0.2
    assert result.false_positives_per_image[result.thresholds >= -1][-1] > 1
