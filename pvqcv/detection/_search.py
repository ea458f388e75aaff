"""From the window scores of a frame to its detections."""

import numpy as np
from numpy.typing import NDArray

from ._detections import Detections
from ._model import Model
from ._plan import Plan
from ._reference_frame import ReferenceFrame


def best_windows(scores: NDArray[np.int16], least: float) -> NDArray[np.intp]:
    """The windows that score at least `least`, best first, and in their own order where they tie."""
    windows = np.flatnonzero(scores >= int(min(max(least, -32767), 32767)))
    return windows[np.argsort(-scores[windows], kind="stable")]


def search(model: Model, frame: ReferenceFrame, plan: Plan, threshold: float) -> Detections:
    zero, unit = model.calibration
    window_scores = frame.scan(plan, model.weights)
    windows = best_windows(window_scores, zero + threshold * unit - 1)
    boxes, raw_scores = plan.boxes(windows), window_scores[windows]

    kept = frame.suppress(np.ascontiguousarray(boxes), model.settings.overlap, False)
    height, width = frame.octaves[0].shape
    xyxy = boxes[kept].clip(0, (width, height, width, height)).astype(np.float32)
    scores = ((raw_scores[kept] - np.float64(zero)) / unit).astype(np.float32)
    wanted = (scores.astype(np.float64) >= threshold) & (xyxy[:, 2:] > xyxy[:, :2]).all(axis=1)
    return Detections(xyxy[wanted], scores[wanted])
