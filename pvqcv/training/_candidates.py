"""The boxes that the network learns from, and what it should say about each."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv._native.boxes import suppress
from pvqcv.detection._internal import (
    MOST_CHANGE,
    Boxes,
    FastFrame,
    Model,
    Pixels,
    best_windows,
    iou,
    plan_frame,
    with_aspect,
)

from ._mining import Source, surely_wrong

_WRONG_IOU, _RIGHT_IOU = 0.35, 0.65  # the wanted score rises from 0 to 1 between these
_MOVABLE_IOU = 0.3
_DISTINCT_IOU = 0.55
_MOST_CONSIDERED = 4000
_LEAST_SVM_SCORE = -1.3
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
    model: Model, grey: Pixels, source: Source, most: int, invertible: bool
) -> Candidates:
    """The SVM's best windows whose truth is known.

    An `invertible` object never appears upside down. Its images, turned over, are then safe negatives from
    the very cameras and places that the positives come from.
    """
    boxes = _best_boxes(model, grey)
    found = upright(boxes[truth_is_known(boxes, source, model.settings.aspect)][:most])
    if not invertible:
        return found
    turned = _best_boxes(model, grey[::-1])[: most if len(source.image.boxes) else most // 3]
    return join(found, Candidates(turned_over(turned, len(grey)), np.ones(len(turned), bool)))


def truth_is_known(boxes: Boxes, source: Source, aspect: float) -> NDArray[np.bool_]:
    near = (iou(boxes, with_aspect(source.image.boxes, aspect)) >= _MOVABLE_IOU).any(axis=1)
    return near | surely_wrong(boxes, source.image, source.complete, aspect)


def turned_over(boxes: Boxes, image_height: int) -> Boxes:
    return boxes[:, [0, 3, 2, 1]] * (1, -1, 1, -1) + (0, image_height, 0, image_height)


def _best_boxes(model: Model, grey: Pixels) -> Boxes:
    min_height = model.settings.object_height * (0.6 if grey.size < _SMALL_IMAGE else 1)
    plan = plan_frame(model.settings, *grey.shape, min_height, math.inf)
    frame = FastFrame(grey, max(plan.octave_count, 1))
    least = model.calibration.zero + _LEAST_SVM_SCORE * model.calibration.unit
    boxes = plan.boxes(best_windows(frame.scan(plan, model.weights), least)[:_MOST_CONSIDERED])
    return boxes[suppress(boxes, _DISTINCT_IOU, True)]


def around_objects(objects: Boxes, aspect: float, random: np.random.Generator) -> Candidates:
    """One box near each of `objects`: some close, and some as far off as the SVM ever is."""
    heights = objects[:, 3:] - objects[:, 1:2]
    spread = random.uniform(0.3, 1.3, heights.shape)
    centres = (objects[:, :2] + objects[:, 2:]) / 2
    centres = centres + heights * spread * random.normal(0, (0.12 * aspect, 0.06), (len(objects), 2))
    halves = heights * 2 ** (spread * random.normal(0, 0.2, heights.shape)) * (aspect / 2, 0.5)
    return upright(np.concatenate([centres - halves, centres + halves], axis=1))


def wanted_outputs(
    candidates: Candidates, axes: NDArray[np.float64], objects: Boxes, aspect: float
) -> NDArray[np.float32]:
    """Per candidate: the probability, the four corrections as seen along `axes`, and whether those count."""
    boxes = candidates.boxes
    wanted = np.zeros((len(boxes), 6), np.float32)
    if len(objects):
        overlaps = iou(boxes, with_aspect(objects, aspect)) * ~candidates.upside_down[:, None]
        nearest, overlap = objects[overlaps.argmax(axis=1)], overlaps.max(axis=1)
        sizes, offsets = boxes[:, 2:] - boxes[:, :2], (nearest - boxes).reshape(-1, 2, 2).mean(axis=1)
        wanted[:, 0] = np.interp(overlap, (_WRONG_IOU, _RIGHT_IOU), (0, 1))
        wanted[:, 1:3] = np.linalg.solve(axes, offsets[..., None])[..., 0] / sizes[:, 1:]
        wanted[:, 3:5] = (nearest[:, 2:] - nearest[:, :2]) / np.abs(axes.diagonal(0, 1, 2)) / sizes - 1
        wanted[:, 1:5] = wanted[:, 1:5].clip(-MOST_CHANGE, MOST_CHANGE)
        wanted[:, 5] = overlap >= _MOVABLE_IOU
    return wanted
