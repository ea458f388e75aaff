"""The boxes that the network learns from, and what it should say about each."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv._native.boxes import non_max_suppression
from pvqcv.detection._internal import (
    MAX_BOX_DELTA,
    Boxes,
    FastFrame,
    Model,
    Pixels,
    best_windows,
    iou,
    plan_windows,
    with_aspect,
)

from ..datasets._dataset import Source
from ._mining import certain_negatives

_NEGATIVE_IOU, _POSITIVE_IOU = 0.35, 0.65  # the target score rises from 0 to 1 between these
_REGRESSION_IOU = 0.3
_NMS_IOU = 0.55
_PRE_NMS_TOP_K = 4000
_MIN_SVM_SCORE = -1.3
_SMALL_IMAGE = 400_000


class Candidates(NamedTuple):
    boxes: Boxes
    upside_down: NDArray[np.bool_]

    def take(self, which: np.ndarray) -> "Candidates":
        return Candidates(self.boxes[which], self.upside_down[which])


def upright(boxes: Boxes) -> Candidates:
    return Candidates(boxes, np.zeros(len(boxes), bool))


def join(*parts: Candidates) -> Candidates:
    return Candidates(
        np.concatenate([p.boxes for p in parts]), np.concatenate([p.upside_down for p in parts])
    )


def scan_for_candidates(
    model: Model, grey: Pixels, source: Source, max_count: int, invertible: bool
) -> Candidates:
    """The SVM's best windows whose truth is known.

    An `invertible` object never appears upside down. Its images, turned over, are then safe negatives from
    the very cameras and places that the positives come from.
    """
    boxes = _best_boxes(model, grey)
    found = upright(boxes[truth_is_known(boxes, source, model.settings.aspect)][:max_count])
    if not invertible:
        return found
    flipped = _best_boxes(model, grey[::-1])[: max_count if len(source.image.boxes) else max_count // 3]
    return join(found, Candidates(flipped_vertically(flipped, len(grey)), np.ones(len(flipped), bool)))


def truth_is_known(boxes: Boxes, source: Source, aspect: float) -> NDArray[np.bool_]:
    near = (iou(boxes, with_aspect(source.image.boxes, aspect)) >= _REGRESSION_IOU).any(axis=1)
    return near | certain_negatives(boxes, source.image, source.complete, aspect)


def flipped_vertically(boxes: Boxes, image_height: int) -> Boxes:
    return boxes[:, [0, 3, 2, 1]] * (1, -1, 1, -1) + (0, image_height, 0, image_height)


def _best_boxes(model: Model, grey: Pixels) -> Boxes:
    min_height = model.settings.object_height * (0.6 if grey.size < _SMALL_IMAGE else 1)
    plan = plan_windows(model.settings, *grey.shape, min_height, math.inf)
    frame = FastFrame(grey, max(plan.octave_count, 1))
    min_score = model.calibration.zero + _MIN_SVM_SCORE * model.calibration.unit
    boxes = plan.boxes(best_windows(frame.scan(plan, model.weights), min_score)[:_PRE_NMS_TOP_K])
    return boxes[non_max_suppression(boxes, _NMS_IOU, by_union=True)]


def around_objects(objects: Boxes, aspect: float, random: np.random.Generator) -> Candidates:
    """One box near each of `objects`: some close, and some as far off as the SVM ever is."""
    heights = objects[:, 3:] - objects[:, 1:2]
    spread = random.uniform(0.3, 1.3, heights.shape)
    centres = (objects[:, :2] + objects[:, 2:]) / 2
    centres = centres + heights * spread * random.normal(0, (0.12 * aspect, 0.06), (len(objects), 2))
    halves = heights * 2 ** (spread * random.normal(0, 0.2, heights.shape)) * (aspect / 2, 0.5)
    return upright(np.concatenate([centres - halves, centres + halves], axis=1))


def training_targets(
    candidates: Candidates, axes: NDArray[np.float64], objects: Boxes, aspect: float
) -> NDArray[np.float32]:
    """Per candidate: the probability, the four box deltas as seen along `axes`, and whether those count."""
    boxes = candidates.boxes
    targets = np.zeros((len(boxes), 6), np.float32)
    if len(objects):
        overlaps = iou(boxes, with_aspect(objects, aspect)) * ~candidates.upside_down[:, None]
        nearest, overlap = objects[overlaps.argmax(axis=1)], overlaps.max(axis=1)
        sizes, offsets = boxes[:, 2:] - boxes[:, :2], (nearest - boxes).reshape(-1, 2, 2).mean(axis=1)
        targets[:, 0] = np.interp(overlap, (_NEGATIVE_IOU, _POSITIVE_IOU), (0, 1))
        targets[:, 1:3] = np.linalg.solve(axes, offsets[..., None])[..., 0] / sizes[:, 1:]
        targets[:, 3:5] = (nearest[:, 2:] - nearest[:, :2]) / np.abs(axes.diagonal(0, 1, 2)) / sizes - 1
        targets[:, 1:5] = targets[:, 1:5].clip(-MAX_BOX_DELTA, MAX_BOX_DELTA)
        targets[:, 5] = overlap >= _REGRESSION_IOU
    return targets
