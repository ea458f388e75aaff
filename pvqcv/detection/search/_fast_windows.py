"""`_search.search`, step for step, on a native list of boxes."""

import math

from pvqcv._native.boxes import Proposals

from .._detections import Detections
from ..features._cells import CELL
from ..model._model import Model, Rescoring
from ..svm._crop_network import MAX_BOX_DELTA, OUTPUT_UNIT
from ..svm._window_plan import WindowPlan
from . import _reference_windows as _search
from ._fast_frame import FastFrame


def fast_search(model: Model, frame: FastFrame, plan: WindowPlan, threshold: float) -> Detections:
    scores = frame.scan(plan, model.weights)
    proposals = Proposals(scores, _search.min_svm_score(model, threshold), plan.grids, CELL)
    if model.rescoring:
        _rescore(proposals, model.rescoring, frame, plan)
    proposals.nms(model.settings.overlap, by_union=False)
    height, width = frame.image.shape[:2]
    return Detections(*proposals.results(*model.calibration, threshold, height, width))


def _rescore(proposals: Proposals, stage: Rescoring, frame: FastFrame, plan: WindowPlan) -> None:
    cropping = stage.network.cropping

    def run_pass(*, above: float, weight: float, aspect: float) -> None:
        rois = proposals.rois(above, *cropping.pixel_shape, cropping.object_height, len(frame.octaves))
        proposals.regress(
            frame.run_crop_network(stage.network, rois), OUTPUT_UNIT, MAX_BOX_DELTA, weight, aspect
        )

    top_k, budget = _search.candidate_limits(stage, plan)
    proposals.nms(stage.overlap, by_union=True, pre_nms_top_k=top_k, max_kept=budget)
    proposals.set_priors(stage.svm_weight, stage.min_svm_score)
    run_pass(above=-math.inf, weight=1, aspect=0)
    proposals.nms(_search.DUPLICATE_IOU, by_union=True)
    run_pass(above=_search.REFINE_MIN_LOGIT, weight=_search.REFINE_WEIGHT, aspect=plan.settings.aspect)
    proposals.add_priors()
