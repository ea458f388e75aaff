import numpy as np
import pytest

from pvqcv import Detections


@pytest.fixture(scope="session")
def people():
    """people((x, y), ...) makes boxes of 30 x 80 pixels around those centres."""

    def make(*centres, score=2.0):
        centres = np.reshape(centres, (-1, 2))
        boxes = np.hstack([centres - (15, 40), centres + (15, 40)])  # noqa: RUF005
        return Detections(boxes.astype(np.float32), np.full(len(boxes), score, np.float32))

    return make


@pytest.fixture(scope="session")
def trackers(missing):
    try:
        import trackers
    except ImportError:
        missing("trackers is not installed: make .venv/.has-track")
    return trackers
