"""Checks on what each frame's `update` is given."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv.core._internal import real_array, real_number, require_finite
from pvqcv.detection._internal import Detections

Floats = NDArray[np.float64]
Ids = NDArray[np.int64]

NO_ID = -1
MAX_AGE = 60.0  # seconds unseen, after which no id comes back
MAX_COORDINATE = 1e9


def checked_boxes(detections: Detections) -> Floats:
    if not isinstance(detections, Detections):
        kind = f"{type(detections).__module__}.{type(detections).__name__}"
        raise TypeError(f"detections must be a pvqcv.Detections(xyxy, scores), not a {kind}")
    boxes = real_array(detections.xyxy, "xyxy").astype(np.float64)
    scores = real_array(detections.scores, "scores")
    if boxes.size == scores.size == 0:
        return boxes.reshape(0, 4)
    if scores.ndim != 1 or boxes.shape != (len(scores), 4):
        raise ValueError(f"xyxy must be (n, 4) and scores (n,); got {boxes.shape} and {scores.shape}")
    require_finite(scores, "scores")
    if not np.abs(boxes).max() <= MAX_COORDINATE:
        raise ValueError(f"xyxy must be finite, and within {MAX_COORDINATE:g} pixels of the origin")
    if (boxes[:, 2:] < boxes[:, :2]).any():
        raise ValueError("xyxy must be left, top, right, bottom, but a box ends before it starts")
    return boxes


def checked_ids(ids: ArrayLike, count: int) -> list[int]:
    array = real_array(ids, "ids")
    if array.shape != (count,) or (count and array.dtype.kind not in "iu"):
        raise ValueError(f"ids must be {count} integers, one for each box; got {array.dtype} {array.shape}")
    numbers = array.tolist()
    given = [number for number in numbers if number >= 0]
    if len(set(given)) < len(given):
        raise ValueError(f"two boxes of one frame have the same id: {numbers}")
    return numbers


def checked_time(time: float, previous: float | None) -> float:
    if not math.isfinite(real_number(time, "time", -math.inf, math.inf)):
        raise ValueError(f"time must be a finite number of seconds; got {time}")
    if previous is not None and time < previous:
        raise ValueError(f"time went back from {previous:g} to {float(time):g} s; start anew for a new video")
    return float(time)
