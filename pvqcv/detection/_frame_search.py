"""From both branches of a model to a frame's detections."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import fusion

from ._detections import Detections
from ._fast_frame import FastFrame
from ._fast_search import fast_search
from ._frame_plan import FramePlan
from ._fusion import EXTRA_FEATURES, MAX_CANDIDATES, Candidates, Floats
from ._model import DenseBranch, Model
from ._nms import Boxes
from ._plan import Plan
from ._reference_frame import ReferenceFrame
from ._search import search

HeadSums = Sequence[NDArray[np.int32]]


class Clusters(NamedTuple):
    boxes: Boxes
    features: Floats
    sizes: Floats  # longer sides, in pixels of the finest level


def no_detections() -> Detections:
    return Detections(np.empty((0, 4), np.float32), np.empty(0, np.float32))


def search_frame(model: Model, frame: ReferenceFrame, plan: FramePlan, threshold: float) -> Detections:
    if model.dense is None:
        return search_windows(model, frame, plan.windows, threshold)
    return score_clusters(model.dense, find_clusters(model, frame, plan), plan, threshold)


def search_windows(model: Model, frame: ReferenceFrame, plan: Plan, threshold: float) -> Detections:
    """The SVM's branch alone."""
    if not plan.levels:
        return no_detections()
    if isinstance(frame, FastFrame):
        return fast_search(model, frame, plan, threshold)
    return search(model, frame, plan, threshold)


def find_clusters(model: Model, frame: ReferenceFrame, plan: FramePlan) -> Clusters:
    branch = model.dense
    assert branch is not None
    windows = search_windows(model, frame, plan.windows, branch.fusion.min_svm_score)
    return cluster_boxes(branch, frame, plan, windows, frame.run_dense(branch.network, plan.dense))


def cluster_boxes(
    branch: DenseBranch,
    frame: ReferenceFrame,
    plan: FramePlan,
    windows: Detections,
    levels: Iterable[HeadSums],
) -> Clusters:
    """`levels` gives the heads' sums for each of the plan's dense levels, or none where it has None."""
    network, rule, svm = branch.network, branch.fusion, len(branch.scales)
    height, width = frame.image.shape[:2]
    candidates = (fusion.Candidates if isinstance(frame, FastFrame) else Candidates)(height, width, svm + 1)
    for source, heads in enumerate(levels):
        if level := plan.dense[source]:
            for sums, head in zip(heads, network.heads, strict=True):
                stride = network.strides[head.source]
                candidates.add_head(source, sums, head, stride, level, branch.scales[source], rule.min_logit)
    if len(windows):
        evidence = (windows.scores.astype(np.float64) - rule.min_svm_score) * rule.svm_gain
        candidates.add_boxes(svm, windows.xyxy.astype(np.float64), evidence)
    boxes, evidence = candidates.clusters(rule.overlap, MAX_CANDIDATES)

    widths, heights = (boxes[:, 2:] - boxes[:, :2]).T
    features = np.zeros((len(boxes), evidence.shape[1] + EXTRA_FEATURES))
    features[:, :-EXTRA_FEATURES], features[:, -1] = evidence, 1
    for low, high in plan.svm_heights:
        features[:, -2] += (heights >= low) & (heights < high)
    return Clusters(boxes, features, np.maximum(widths, heights) * plan.zoom)


def score_clusters(branch: DenseBranch, clusters: Clusters, plan: FramePlan, threshold: float) -> Detections:
    scores = branch.fusion.scores(clusters.features, clusters.sizes).astype(np.float32)
    boxes = clusters.boxes.astype(np.float32)
    widths, heights = (boxes[:, 2:] - boxes[:, :2]).T
    low, high = plan.heights
    wanted = (scores.astype(np.float64) >= threshold) & (heights >= low) & (heights <= high)
    kept = np.flatnonzero(wanted & (widths * heights > 0))
    kept = kept[np.argsort(-scores[kept], kind="stable")]
    return Detections(boxes[kept], scores[kept])
