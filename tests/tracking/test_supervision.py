import sys

import numpy as np
import pytest

from pvqcv import Detections

FOUND = Detections(np.float32([[10, 20, 40, 90], [50, 20, 80, 90]]), np.float32([np.log(3), -200]))


def test_supervision_can_draw_a_converted_copy():
    import supervision as sv

    theirs = FOUND.to_supervision([4, -1])
    np.testing.assert_array_equal(theirs.xyxy, FOUND.xyxy)
    np.testing.assert_array_equal(theirs.data["score"], FOUND.scores)
    np.testing.assert_allclose(theirs.confidence, [0.75, 0], atol=1e-6)
    assert theirs.tracker_id.tolist() == [4, -1] and not np.shares_memory(theirs.xyxy, FOUND.xyxy)
    assert sv.BoxAnnotator().annotate(np.zeros((99, 99, 3), np.uint8), theirs)[50, 10].any()
    assert len(FOUND[:0].to_supervision([])) == 0 and FOUND.to_supervision().tracker_id is None


def test_errors_name_their_cause(monkeypatch):
    with pytest.raises(ValueError, match="one for each box"):
        FOUND.to_supervision([1])
    monkeypatch.setitem(sys.modules, "supervision", None)
    with pytest.raises(ImportError, match=r"pvqcv\[track\]"):
        FOUND.to_supervision()
