"""From the window scores of a frame to its detections."""

import numpy as np
from numpy.typing import NDArray

from ._detections import Detections
from ._model import Model, Rescoring
from ._network import OUTPUT_UNIT, corrected
from ._plan import Plan
from ._reference_frame import ReferenceFrame
from ._suppression import Boxes

_LEAST_BUDGET = 8
_WINDOWS_PER_CANDIDATE = 8  # considered for each one kept, which bounds the time that thinning takes
_SAME_PLACE = 0.7
_HOPELESS = -3.0  # log-odds below which a second look changes nothing
_SECOND_LOOK = 0.75  # its share of the score


def best_windows(scores: NDArray[np.int16], least: float) -> NDArray[np.intp]:
    """The windows that score at least `least`, best first, and in their own order where they tie."""
    windows = np.flatnonzero(scores >= int(min(max(least, -32767), 32767)))
    return windows[np.argsort(-scores[windows], kind="stable")]


def search(model: Model, frame: ReferenceFrame, plan: Plan, threshold: float) -> Detections:
    zero, unit = model.calibration
    window_scores = frame.scan(plan, model.weights)
    if model.rescoring is None:
        windows = best_windows(window_scores, zero + threshold * unit - 1)
        boxes, raw_scores = plan.boxes(windows), window_scores[windows].astype(np.float64)
    else:
        boxes, raw_scores = _rescored(model.rescoring, frame, plan, window_scores)

    kept = frame.suppress(boxes, model.settings.overlap, False)
    height, width = frame.octaves[0].shape
    xyxy = boxes[kept].clip(0, (width, height, width, height)).astype(np.float32)
    scores = ((raw_scores[kept] - zero) / unit).astype(np.float32)
    wanted = (scores.astype(np.float64) >= threshold) & (xyxy[:, 2:] > xyxy[:, :2]).all(axis=1)
    return Detections(xyxy[wanted], scores[wanted])


def _rescored(
    stage: Rescoring, frame: ReferenceFrame, plan: Plan, window_scores: NDArray[np.int16]
) -> tuple[Boxes, NDArray[np.float64]]:
    """The network's boxes and log-odds for the SVM's best windows, best first."""
    budget = _LEAST_BUDGET + int(stage.budget * plan.window_count)
    windows = best_windows(window_scores, stage.least_svm_score)[: _WINDOWS_PER_CANDIDATE * budget]
    boxes = plan.boxes(windows)
    chosen = frame.suppress(boxes, stage.overlap, True)[:budget]
    outputs = frame.rescore(stage.network, boxes[chosen])
    boxes, odds = corrected(boxes[chosen], outputs), outputs[:, 0] / OUTPUT_UNIT
    prior = stage.svm_weight * (window_scores[windows[chosen]] - np.float64(stage.least_svm_score))

    if stage.second_look:
        order = np.argsort(-odds, kind="stable")
        order = order[frame.suppress(boxes[order], _SAME_PLACE, True)]
        boxes, odds, prior = boxes[order], odds[order], prior[order]
        again = np.s_[: np.count_nonzero(odds > _HOPELESS)]
        outputs = frame.rescore(stage.network, boxes[again])
        boxes[again] = corrected(plan.reshaped(boxes[again]), outputs)
        odds[again] += _SECOND_LOOK * (outputs[:, 0] / OUTPUT_UNIT - odds[again])
    order = np.argsort(-(odds + prior), kind="stable")
    return boxes[order], (odds + prior)[order]
