import dataclasses
import pickle

import numpy as np
import pytest

import pvqcv
from pvqcv.detection import bundled_models


@pytest.mark.parametrize("model", bundled_models())
def test_clear_people_are_sure_and_every_path_agrees(street, model):
    detector = pvqcv.Detector(model)
    found = detector.detect(street, -1)
    confidence = found.confidence
    assert confidence.dtype == np.float32 and confidence[0] > 0.8 and 0 <= confidence[-1] < 0.1
    assert (np.diff(confidence) <= 0).all()
    for same in (pvqcv.StaticCameraDetector(detector).detect(street, -1), pickle.loads(pickle.dumps(found))):
        np.testing.assert_array_equal(same.confidence, confidence)
    np.testing.assert_array_equal(found[1:3].confidence, confidence[1:3])
    assert detector.detect(street[:1, :1]).confidence.shape == (0,)


def test_confidence_follows_the_scale_and_the_scores():
    plain = pvqcv.Detections(np.zeros((3, 4)), np.array([0, np.log(3), -1e9]))
    np.testing.assert_allclose(plain.confidence, [0.5, 0.75, 0], atol=1e-6)
    scaled = dataclasses.replace(plain, confidence_scale=(2, -np.log(3)))
    np.testing.assert_allclose(scaled.confidence, [0.25, 0.75, 0], atol=1e-6)
