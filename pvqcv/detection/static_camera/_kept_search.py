"""A search of a fixed camera's picture that can be brought up to date in part."""

import dataclasses

import numpy as np

from .._boxes import Rectangle, centred_in, centres_inside, non_max_suppression
from ..model._model import Model
from ..search._fast_frame import FastFrame
from ..search._frame_plan import FramePlan
from ..search._frame_search import cluster_boxes, no_detections, score_clusters, search_windows
from ._kept_maps import KeptMaps

_MAX_RATIO = 1.25  # a change says little of an object much taller than it, so the SVM keeps its old answer


class KeptSearch:
    """The SVM's boxes, the dense network's maps, and the result."""

    def __init__(self, model: Model, plan: FramePlan, threshold: float, region: Rectangle | None) -> None:
        self._model, self._plan, self._threshold, self._region = model, plan, threshold, region
        self.found = self._windows = no_detections(model)
        self._window_threshold = model.dense.fusion.min_svm_score if model.dense else threshold
        self._maps = KeptMaps(model.dense.network) if model.dense else None

    def search_all(self, frame: FastFrame) -> None:
        self._windows = search_windows(self._model, frame, self._plan.windows, self._window_threshold)
        self._join_branches(frame, None)

    def search_within(self, frame: FastFrame, changed: list[Rectangle]) -> None:
        self._update_windows(frame, changed)
        self._join_branches(frame, changed)

    def _join_branches(self, frame: FastFrame, changed: list[Rectangle] | None) -> None:
        found = self._windows
        if self._model.dense and self._maps:
            run_dense = self._maps.next_frame(frame, changed)
            clusters = cluster_boxes(self._model.dense, frame, self._plan, self._windows, run_dense)
            found = score_clusters(self._model, frame, clusters, self._plan, self._threshold)
        self.found = found[centred_in(found.xyxy, [self._region])] if self._region else found

    def _update_windows(self, frame: FastFrame, changed: list[Rectangle]) -> None:
        kept = self._windows
        if len(kept):
            limits, heights = np.array(changed), kept.xyxy[:, 3:] - kept.xyxy[:, 1:2]
            stale = centres_inside(kept.xyxy, limits) & (
                heights <= _MAX_RATIO * (limits[:, 3] - limits[:, 1])
            )
            kept = self._windows = kept[~stale.any(axis=1)]
        windows = self._plan.windows.within(changed, _MAX_RATIO)
        if not len(new := search_windows(self._model, frame, windows, self._window_threshold)):
            return
        xyxy, scores = np.concatenate([new.xyxy, kept.xyxy]), np.concatenate([new.scores, kept.scores])
        both = dataclasses.replace(new, xyxy=xyxy, scores=scores)
        # Where an old and a new box overlap, the stronger stays, as it would in a whole search.
        both = both[np.argsort(-both.scores, kind="stable")]
        overlap = self._model.settings.overlap
        self._windows = both[non_max_suppression(both.xyxy.astype(np.float64), overlap, by_union=False)]
