"""`_search.search`, step for step, on a native list of boxes."""

import math

from pvqcv._native.boxes import Shortlist

from . import _search
from ._cells import CELL
from ._detections import Detections
from ._fast_frame import FastFrame
from ._model import Model, Rescoring
from ._network import MOST_CHANGE, OUTPUT_UNIT
from ._plan import Plan


def fast_search(model: Model, frame: FastFrame, plan: Plan, threshold: float) -> Detections:
    scores = frame.scan(plan, model.weights)
    shortlist = Shortlist(scores, _search.least_svm_score(model, threshold), plan.table, CELL)
    if model.rescoring:
        _rescore(shortlist, model.rescoring, frame, plan)
    shortlist.thin(model.settings.overlap, False)
    height, width = frame.image.shape[:2]
    return Detections(*shortlist.results(*model.calibration, threshold, height, width))


def _rescore(shortlist: Shortlist, stage: Rescoring, frame: FastFrame, plan: Plan) -> None:
    cropping = stage.network.cropping

    def look(above: float, share: float, aspect: float) -> None:
        views = shortlist.views(above, *cropping.pixel_shape, cropping.object_height, len(frame.octaves))
        shortlist.correct(frame.run_network(stage.network, views), OUTPUT_UNIT, MOST_CHANGE, share, aspect)

    shortlist.thin(stage.overlap, True, *_search.candidate_limits(stage, plan))
    shortlist.set_priors(stage.svm_weight, stage.least_svm_score)
    look(-math.inf, 1, 0)
    shortlist.thin(_search.SAME_PLACE, True)
    look(_search.HOPELESS, _search.SECOND_LOOK, plan.settings.aspect)
    shortlist.add_priors()
