"""From both branches of a model to a frame's detections."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import fusion

from .._boxes import Boxes
from .._detections import Detections
from ..dense._fusion import MAX_CANDIDATES, Candidates, Floats
from ..dense._levels import DenseLevel, DenseScale
from ..dense._zoom import TileMask, hinted_tiles
from ..model._model import DenseBranch, Model
from ..svm._window_plan import WindowPlan
from ._cluster_scores import best_clusters, cluster_features
from ._fast_frame import FastFrame
from ._fast_windows import fast_search
from ._frame_plan import FramePlan
from ._reference_frame import ReferenceFrame
from ._reference_windows import search

HeadSums = Sequence[NDArray[np.int32]]
RunDense = Callable[[DenseLevel, TileMask | None], AbstractContextManager[HeadSums]]

_REFERENCE_STEPS = SimpleNamespace(
    Candidates=Candidates,
    hinted_tiles=hinted_tiles,
    cluster_features=cluster_features,
    best_clusters=best_clusters,
)


class Clusters(NamedTuple):
    boxes: Boxes
    features: Floats
    sizes: Floats  # longer sides, in pixels of the finest level


def no_detections(model: Model) -> Detections:
    return Detections(
        np.empty((0, 4), np.float32), np.empty(0, np.float32), confidence_scale=model.confidence
    )


def search_frame(model: Model, frame: ReferenceFrame, plan: FramePlan, threshold: float) -> Detections:
    if model.dense is None:
        return search_windows(model, frame, plan.windows, threshold)
    return score_clusters(model, frame, find_clusters(model, frame, plan), plan, threshold)


def search_windows(model: Model, frame: ReferenceFrame, plan: WindowPlan, threshold: float) -> Detections:
    """The SVM's branch alone."""
    if not plan.levels:
        return no_detections(model)
    if isinstance(frame, FastFrame):
        found = fast_search(model, frame, plan, threshold)
    else:
        found = search(model, frame, plan, threshold)
    return Detections(found.xyxy, found.scores, confidence_scale=model.confidence)


def find_clusters(model: Model, frame: ReferenceFrame, plan: FramePlan) -> Clusters:
    branch = model.dense
    assert branch is not None
    windows = search_windows(model, frame, plan.windows, branch.fusion.min_svm_score)
    return cluster_boxes(branch, frame, plan, windows, partial(frame.run_dense, branch.network))


def cluster_boxes(
    branch: DenseBranch, frame: ReferenceFrame, plan: FramePlan, windows: Detections, run_dense: RunDense
) -> Clusters:
    """The sources are numbered: the whole levels, the SVM, and then the zoom levels."""
    network, rule, svm = branch.network, branch.fusion, len(branch.scales)
    steps, source_count = _fusion_steps(frame), svm + 1 + len(plan.zoom_levels)
    candidates = steps.Candidates(*frame.image.shape[:2], source_count)

    def add_level(source: int, level: DenseLevel, scale: DenseScale, mask: TileMask | None) -> None:
        with run_dense(level, mask) as heads:
            for sums, head in zip(heads, network.heads, strict=True):
                stride = network.strides[head.source]
                candidates.add_head(source, sums, head, stride, level, scale, rule.min_logit, mask)

    for source, level in enumerate(plan.dense):
        if level:
            add_level(source, level, branch.scales[source], None)
    if len(windows):
        evidence = (windows.scores.astype(np.float64) - rule.min_svm_score) * rule.svm_gain
        candidates.add_boxes(svm, windows.xyxy.astype(np.float64), evidence)
    boxes, evidence = candidates.clusters(rule.overlap, MAX_CANDIDATES)

    masks: list[TileMask | None] = []
    for source, (level, scale, is_whole) in enumerate(plan.zoom_levels, svm + 1):
        mask = None
        if branch.zoom and not is_whole:
            logits = evidence[:, source_count] + rule.min_logit
            if masks:  # a hint that the last zoom did not bear out is not followed again
                logits[(evidence[:, source - 1] == 0) & (logits < branch.zoom.sure_logit)] = -np.inf
            if not np.count_nonzero(mask := steps.hinted_tiles(boxes, logits, level, branch.zoom)):
                break
        add_level(source, level, scale, mask)
        boxes, evidence = candidates.clusters(rule.overlap, MAX_CANDIDATES)
        masks.append(mask)
    return Clusters(boxes, *steps.cluster_features(boxes, evidence, plan, masks, rule.table.shape[1]))


def score_clusters(
    model: Model, frame: ReferenceFrame, clusters: Clusters, plan: FramePlan, threshold: float
) -> Detections:
    assert model.dense is not None
    best = _fusion_steps(frame).best_clusters(*clusters, model.dense.fusion, plan.heights, threshold)
    return Detections(*best, confidence_scale=model.confidence)


def _fusion_steps(frame: ReferenceFrame) -> Any:
    return fusion if isinstance(frame, FastFrame) else _REFERENCE_STEPS
