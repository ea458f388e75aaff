"""Somebody else's detector, with its confidences turned into scores like ours."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pvqcv.core._internal import real_array, real_number

from ._boxes import non_max_suppression
from ._detections import Detections, checked_boxes
from .features._pyramid import Pixels

_SLOPE = 3.0  # log odds for each unit of score, as in the bundled models
_SURE = 1 - 1e-6
_SAME_OBJECT = 0.8  # IoU


class OtherDetector:
    """A confidence of `threshold` becomes the score 0.

    Many detectors give one object several boxes, as a car and as a lorry. Only the best `is_tracked`.
    """

    def __init__(self, function: Callable[[Pixels], Any], threshold: float, is_tracked: bool) -> None:
        real_number(threshold, "with a detector of your own, threshold is a confidence, and so", 0, 1)
        self._function, self._offset = function, float(_log_odds(np.float32(threshold)))
        self._is_tracked = is_tracked

    def detect(self, image: Pixels, min_score: float) -> Detections:
        given = self._function(image)
        if isinstance(given, tuple | list) and len(given) == 2:
            xyxy, confidence = given
        elif hasattr(given, "xyxy") and hasattr(given, "confidence"):
            xyxy, confidence = (
                given.xyxy,
                np.ones(len(given)) if given.confidence is None else given.confidence,
            )
        else:
            raise TypeError(
                f"the detector must give (xyxy, confidence) or Detections, not {type(given).__name__}"
            )
        confidence = real_array(confidence, "confidence").astype(np.float32)
        boxes = checked_boxes(Detections(xyxy, confidence)).astype(np.float32)
        if ((confidence < 0) | (confidence > 1)).any():
            raise ValueError(f"the detector's confidences must lie from 0 to 1; got {confidence}")
        scores = ((_log_odds(confidence.ravel()) - self._offset) / _SLOPE).astype(np.float32)
        order = np.argsort(-scores, kind="stable")
        kept = order[scores[order] >= min_score]
        if self._is_tracked:
            kept = kept[non_max_suppression(boxes[kept].astype(np.float64), _SAME_OBJECT, by_union=True)]
        return Detections(boxes, scores, confidence_scale=(_SLOPE, self._offset))[kept]


def _log_odds(confidence: Any) -> Any:
    share = np.clip(np.float64(confidence), 1 - _SURE, _SURE)
    return np.log(share / (1 - share))
