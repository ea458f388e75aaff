"""Finding the view in which a camera's moving people are seen best.

When motion is left unexplained, the frame is now and then searched in a second view too. Each view keeps its
merit beside that of the present view on the same frames, and one that is clearly better takes over.
"""

import math
from dataclasses import dataclass

import numpy as np

from pvqcv._native import tracking
from pvqcv.detection._internal import CameraView, Detections, Light

from ._flow import Flow

_MIN_SCORE, _INSET, _FULL_MOVING = -0.3, 0.15, 0.4  # a box's merit is its score above the first, if it moves
_PRIOR_MERIT, _MEMORY = 1.0, 40.0  # the merit that both sides start with, and after which it is forgotten
# Trials fall on frames that the present view fails at, so a share of all that it has found counts too.
_STANDING_SHARE, _MAX_STANDING = 0.1, 5.0
_BETTER, _HOPELESS = 1.3, 0.6  # ratios to the present view's merit
_CURIOSITY = 1.5
_FIRST_TRIALS, _TRIAL_SHARE = 60, 0.03  # for a new camera or light; and of the searches after that
_NEW_LIGHT_SECONDS = 60.0  # so that a light on the edge of darkness is not new again and again


@dataclass
class _Record:
    own: float = 0.0
    present: float = 0.0
    trials: int = 0

    @property
    def ratio(self) -> float:
        return (self.own + _PRIOR_MERIT) / (self.present + _PRIOR_MERIT)


class ViewChoice:
    def __init__(self) -> None:
        self.view = CameraView()
        self._records: dict[CameraView, _Record] = {}
        self._lights: tuple[Light, ...] = ()
        self._lit_at, self._eager_trials, self._credit, self._standing = -math.inf, 0, 0.0, 0.0

    def note_search(self, found: Detections, flow: Flow | None) -> None:
        self._credit = min(self._credit + _TRIAL_SHARE, _FIRST_TRIALS)
        if flow and self._standing < _MAX_STANDING:
            self._standing += _STANDING_SHARE * _merit(found, flow)

    def rival(self, lights: tuple[Light, ...], time: float) -> CameraView | None:
        """The view to try on a frame with unexplained motion, if one is due."""
        if self.view.light not in lights:
            self.view = self.view._replace(light=lights[0])
        if lights != self._lights and time - self._lit_at >= _NEW_LIGHT_SECONDS:
            self._lights, self._lit_at, self._eager_trials, self._records = lights, time, _FIRST_TRIALS, {}
        views = [self.view._replace(turns=turns) for turns in range(4)]
        views += [self.view._replace(light=light) for light in lights]
        records = {each: self._records.setdefault(each, _Record()) for each in views if each != self.view}
        hopeful = {view: record for view, record in records.items() if record.ratio >= _HOPELESS}
        if hopeful and self._eager_trials:
            self._eager_trials, records = self._eager_trials - 1, hopeful
        elif self._credit >= 1:
            self._credit -= 1
        else:
            return None
        return max(
            records, key=lambda each: records[each].ratio + _CURIOSITY / (records[each].trials + 0.5) ** 0.5
        )

    def compare(
        self, rival: CameraView, its_boxes: Detections, present_boxes: Detections, flow: Flow
    ) -> bool:
        """True if the rival takes over."""
        own, present, record = _merit(its_boxes, flow), _merit(present_boxes, flow), self._records[rival]
        kept = math.exp(-(own + present) / _MEMORY)
        record.own, record.present = kept * record.own + own, kept * record.present + present
        record.trials += 1
        self._eager_trials += own > present + 0.1  # a lead is followed up
        prior = _PRIOR_MERIT + self._standing
        if (ratio := (record.own + prior) / (record.present + prior)) <= _BETTER:
            return False
        for each in self._records.values():
            each.present *= ratio
        self._records[self.view] = _Record(record.present / ratio, record.own, record.trials)
        self.view, self._standing = rival, 0.0
        return True


def _merit(found: Detections, flow: Flow) -> float:
    motion = np.minimum(tracking.moving_shares(flow, found.xyxy.astype(np.float64), _INSET) / _FULL_MOVING, 1)
    return math.fsum(motion * np.maximum(found.scores - _MIN_SCORE, 0))
