"""Reference: from the window scores of a frame to its detections."""

import numpy as np
from numpy.typing import NDArray

from ._cells import RIM
from ._detections import Detections
from ._model import Model, Rescoring
from ._network import OUTPUT_UNIT, corrected
from ._plan import Plan
from ._pyramid import Axis, View
from ._reference_frame import ReferenceFrame
from ._scoring import window_scores
from ._suppression import Boxes, suppress, with_aspect

_LEAST_BUDGET = 8
_WINDOWS_PER_CANDIDATE = 8  # considered for each one kept, which bounds the time that thinning takes
SAME_PLACE = 0.7
HOPELESS = -3.0  # log-odds below which a second look changes nothing
SECOND_LOOK = 0.75  # its share of the score


def best_windows(scores: NDArray[np.int16], least: float) -> NDArray[np.intp]:
    """The windows that score at least `least`, best first, and in their own order where they tie."""
    windows = np.flatnonzero(scores >= _as_int16(least))
    return windows[np.argsort(-scores[windows], kind="stable")]


def _as_int16(score: float) -> int:
    return int(min(max(score, -32768), 32767))


def least_svm_score(model: Model, threshold: float) -> int:
    """Below this, a window cannot become a detection."""
    zero, unit = model.calibration
    return _as_int16(model.rescoring.least_svm_score if model.rescoring else zero + threshold * unit - 1)


def candidate_limits(stage: Rescoring, plan: Plan) -> tuple[int, int]:
    """How many of the best windows are thinned, and how many may be left."""
    budget = _LEAST_BUDGET + int(stage.budget * plan.window_count)
    return _WINDOWS_PER_CANDIDATE * budget, budget


def search(model: Model, frame: ReferenceFrame, plan: Plan, threshold: float) -> Detections:
    zero, unit = model.calibration
    svm_scores = frame.scan(plan, model.weights)
    windows = best_windows(svm_scores, least_svm_score(model, threshold))
    boxes, raw_scores = plan.boxes(windows), svm_scores[windows].astype(np.float64)
    if model.rescoring:
        boxes, raw_scores = _rescored(model.rescoring, frame, plan, boxes, raw_scores)

    kept = suppress(boxes, model.settings.overlap, False)
    height, width = frame.octaves[0].shape
    xyxy = boxes[kept].clip(0, (width, height, width, height)).astype(np.float32)
    scores = ((raw_scores[kept] - zero) / unit).astype(np.float32)
    wanted = (scores.astype(np.float64) >= threshold) & (xyxy[:, 2:] > xyxy[:, :2]).all(axis=1)
    return Detections(xyxy[wanted], scores[wanted])


def _rescored(
    stage: Rescoring, frame: ReferenceFrame, plan: Plan, boxes: Boxes, svm_scores: NDArray[np.float64]
) -> tuple[Boxes, NDArray[np.float64]]:
    """The network's boxes and log-odds for the SVM's best windows, best first."""
    considered, budget = candidate_limits(stage, plan)
    chosen = suppress(boxes[:considered], stage.overlap, True)[:budget]
    outputs = frame.rescore(stage.network, boxes[chosen])
    boxes, odds = corrected(boxes[chosen], outputs), outputs[:, 0] / OUTPUT_UNIT
    prior = stage.svm_weight * (svm_scores[chosen] - stage.least_svm_score)

    # A box that was off centre scores low, so the promising ones get a second look once corrected.
    order = np.argsort(-odds, kind="stable")
    order = order[suppress(boxes[order], SAME_PLACE, True)]
    boxes, odds, prior = boxes[order], odds[order], prior[order]
    again = np.s_[: np.count_nonzero(odds > HOPELESS)]
    outputs = frame.rescore(stage.network, boxes[again])
    boxes[again] = corrected(with_aspect(boxes[again], plan.settings.aspect), outputs)
    odds[again] += SECOND_LOOK * (outputs[:, 0] / OUTPUT_UNIT - odds[again])
    order = np.argsort(-(odds + prior), kind="stable")
    return boxes[order], (odds + prior)[order]


def score_windows(model: Model, frame: ReferenceFrame, corners: NDArray[np.integer]) -> NDArray[np.float64]:
    """Calibrated scores of unscaled windows with these top left corners, by both stages and in one look."""
    settings, (height, width) = model.settings, frame.octaves[0].shape
    views = (
        View(0, Axis(0, width, width, RIM - x), Axis(0, height, height, RIM - y)) for x, y in corners.tolist()
    )
    blocks = (frame.blocks(settings, view, *settings.window_blocks) for view in views)
    scores = np.array([window_scores(each, model.weights).item() for each in blocks], np.float64)
    if stage := model.rescoring:
        centres = corners + np.array([settings.window_width, settings.window_height]) / 2
        half = np.array([settings.object_width, settings.object_height]) / 2
        odds = frame.rescore(stage.network, np.hstack([centres - half, centres + half]))[:, 0] / OUTPUT_UNIT
        scores = odds + stage.svm_weight * (scores - stage.least_svm_score)
    return (scores - model.calibration.zero) / model.calibration.unit
