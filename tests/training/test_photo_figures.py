"""The published figures on COCO's photos. They cannot be shipped, so conftest.py needs PVQCV_PEOPLE."""

import os

import pytest

import pvqcv
from pvqcv.training import evaluate


@pytest.mark.parametrize(
    ("model", "ap", "f1"),
    [
        ("fast", 0.597, 0.627),
        ("default", 0.649, 0.648),
        ("accurate", 0.688, 0.672),
        ("add-only", 0.541, 0.557),
    ],
)
def test_bundled_models_give_their_published_figures(model, ap, f1):
    result = evaluate(os.environ["PVQCV_PEOPLE"], pvqcv.Detector(model))
    assert result.images == 530
    assert (result.average_precision, result.f1) == pytest.approx((ap, f1), abs=0.005)
