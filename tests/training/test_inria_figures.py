"""The published figures, on the real data."""

import pytest

import pvqcv
from pvqcv.training import evaluate


@pytest.mark.parametrize(("model", "published"), [("fast", 0.201), ("pedestrian", 0.16), ("accurate", 0.114)])
def test_bundled_models_give_their_published_figures(shared_data, model, published):
    result = evaluate(shared_data / "inria", pvqcv.Detector(model, 96))
    assert (result.images, result.objects) == (235, 489)
    assert result.miss_rate == pytest.approx(published, abs=0.005)
    assert 0.05 < result.false_positives_per_image[result.thresholds >= 0][-1] < 0.2
    assert result.false_positives_per_image[result.thresholds >= -1][-1] > 1
