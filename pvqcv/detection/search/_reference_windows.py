"""Reference: from the window scores of a frame to its detections."""

import numpy as np
from numpy.typing import NDArray

from .._boxes import Boxes, non_max_suppression, with_aspect
from .._detections import Detections
from ..features._cells import HALO
from ..features._pyramid import Axis, View
from ..model._model import Model, Rescoring
from ..svm._crop_network import OUTPUT_UNIT, regress_boxes
from ..svm._scoring import window_scores
from ..svm._window_plan import WindowPlan
from ._reference_frame import ReferenceFrame

_MIN_BUDGET = 8
_WINDOWS_PER_CANDIDATE = 8  # considered for each one kept, which bounds the time that suppression takes
DUPLICATE_IOU = 0.7
REFINE_MIN_LOGIT = -3.0  # below which a second pass changes nothing
REFINE_WEIGHT = 0.75  # the second pass's share of the score


def best_windows(scores: NDArray[np.int16], min_score: float) -> NDArray[np.intp]:
    """The windows that score at least `least`, best first, and in their own order where they tie."""
    windows = np.flatnonzero(scores >= _as_int16(min_score))
    return windows[np.argsort(-scores[windows], kind="stable")]


def _as_int16(score: float) -> int:
    return int(min(max(score, -32768), 32767))


def min_svm_score(model: Model, threshold: float) -> int:
    """Below this, a window cannot become a detection."""
    zero, unit = model.calibration
    return _as_int16(model.rescoring.min_svm_score if model.rescoring else zero + threshold * unit - 1)


def candidate_limits(stage: Rescoring, plan: WindowPlan) -> tuple[int, int]:
    """How many of the best windows enter suppression, and how many may be left."""
    budget = _MIN_BUDGET + int(stage.budget * plan.window_count)
    return _WINDOWS_PER_CANDIDATE * budget, budget


def search(model: Model, frame: ReferenceFrame, plan: WindowPlan, threshold: float) -> Detections:
    zero, unit = model.calibration
    svm_scores = frame.scan(plan, model.weights)
    windows = best_windows(svm_scores, min_svm_score(model, threshold))
    boxes, raw_scores = plan.boxes(windows), svm_scores[windows].astype(np.float64)
    if model.rescoring:
        boxes, raw_scores = _rescored(model.rescoring, frame, plan, boxes, raw_scores)

    kept = non_max_suppression(boxes, model.settings.overlap, by_union=False)
    height, width = frame.octaves[0].shape
    xyxy = boxes[kept].clip(0, (width, height, width, height)).astype(np.float32)
    scores = ((raw_scores[kept] - zero) / unit).astype(np.float32)
    keep = (scores.astype(np.float64) >= threshold) & (xyxy[:, 2:] > xyxy[:, :2]).all(axis=1)
    return Detections(xyxy[keep], scores[keep])


def _rescored(
    stage: Rescoring, frame: ReferenceFrame, plan: WindowPlan, boxes: Boxes, svm_scores: NDArray[np.float64]
) -> tuple[Boxes, NDArray[np.float64]]:
    """The network's boxes and logits for the SVM's best windows, best first."""
    pre_nms_top_k, budget = candidate_limits(stage, plan)
    chosen = non_max_suppression(boxes[:pre_nms_top_k], stage.overlap, by_union=True)[:budget]
    outputs = frame.rescore(stage.network, boxes[chosen])
    boxes, logits = regress_boxes(boxes[chosen], outputs), outputs[:, 0] / OUTPUT_UNIT
    prior = stage.svm_weight * (svm_scores[chosen] - stage.min_svm_score)

    # A box that was off centre scores low, so the promising ones get a second pass once regressed.
    order = np.argsort(-logits, kind="stable")
    order = order[non_max_suppression(boxes[order], DUPLICATE_IOU, by_union=True)]
    boxes, logits, prior = boxes[order], logits[order], prior[order]
    refined = np.s_[: np.count_nonzero(logits > REFINE_MIN_LOGIT)]
    outputs = frame.rescore(stage.network, boxes[refined])
    boxes[refined] = regress_boxes(with_aspect(boxes[refined], plan.settings.aspect), outputs)
    logits[refined] += REFINE_WEIGHT * (outputs[:, 0] / OUTPUT_UNIT - logits[refined])
    order = np.argsort(-(logits + prior), kind="stable")
    return boxes[order], (logits + prior)[order]


def score_windows(model: Model, frame: ReferenceFrame, corners: NDArray[np.integer]) -> NDArray[np.float64]:
    """Calibrated scores of unscaled windows with these top left corners, by both stages and in one pass."""
    settings, (height, width) = model.settings, frame.octaves[0].shape
    rois = (
        View(0, Axis(0, width, width, HALO - x), Axis(0, height, height, HALO - y))
        for x, y in corners.tolist()
    )
    blocks = (frame.blocks(settings, view, *settings.window_blocks) for view in rois)
    scores = np.array([window_scores(each, model.weights).item() for each in blocks], np.float64)
    if stage := model.rescoring:
        centres = corners + np.array([settings.window_width, settings.window_height]) / 2
        half = np.array([settings.object_width, settings.object_height]) / 2
        logits = frame.rescore(stage.network, np.hstack([centres - half, centres + half]))[:, 0] / OUTPUT_UNIT
        scores = logits + stage.svm_weight * (scores - stage.min_svm_score)
    return (scores - model.calibration.zero) / model.calibration.unit
