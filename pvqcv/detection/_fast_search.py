"""`_search.search`, step for step, on a native list of boxes."""

import math

from pvqcv._native.boxes import Proposals

from . import _search
from ._cells import CELL
from ._detections import Detections
from ._fast_frame import FastFrame
from ._model import Model, Rescoring
from ._network import MAX_BOX_DELTA, OUTPUT_UNIT
from ._plan import Plan


def fast_search(model: Model, frame: FastFrame, plan: Plan, threshold: float) -> Detections:
    scores = frame.scan(plan, model.weights)
    proposals = Proposals(scores, _search.min_svm_score(model, threshold), plan.grids, CELL)
    if model.rescoring:
        _rescore(proposals, model.rescoring, frame, plan)
    proposals.nms(model.settings.overlap, by_union=False)
    height, width = frame.image.shape[:2]
    return Detections(*proposals.results(*model.calibration, threshold, height, width))


def _rescore(proposals: Proposals, stage: Rescoring, frame: FastFrame, plan: Plan) -> None:
    cropping = stage.network.cropping

    def run_pass(*, above: float, weight: float, aspect: float) -> None:
        views = proposals.views(above, *cropping.pixel_shape, cropping.object_height, len(frame.octaves))
        proposals.regress(frame.run_network(stage.network, views), OUTPUT_UNIT, MAX_BOX_DELTA, weight, aspect)

    top_k, budget = _search.candidate_limits(stage, plan)
    proposals.nms(stage.overlap, by_union=True, pre_nms_top_k=top_k, max_kept=budget)
    proposals.set_priors(stage.svm_weight, stage.min_svm_score)
    run_pass(above=-math.inf, weight=1, aspect=0)
    proposals.nms(_search.DUPLICATE_IOU, by_union=True)
    run_pass(above=_search.REFINE_MIN_LOGIT, weight=_search.REFINE_WEIGHT, aspect=plan.settings.aspect)
    proposals.add_priors()
