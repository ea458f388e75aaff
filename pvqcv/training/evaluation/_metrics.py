"""Log-average miss rate (Dollar et al., PAMI 2012) and average precision (as COCO's, at IoU 0.5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import Boxes, Detections, areas, intersections, iou, with_aspect

from ..datasets._dataset import LabelledImage

PERSON_ASPECT = 0.41
_MIN_IOU, _INSIDE = 0.5, 0.7
_COCO_DETECTIONS = 100


class OperatingPoint(NamedTuple):
    recall: float
    precision: float
    f1: float


@dataclass(frozen=True, eq=False)
class Curve:
    """Every counted detection of a data set, best first."""

    scores: NDArray[np.float64]
    true_positive: NDArray[np.bool_]
    object_count: int
    image_count: float

    def points(self) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
        """Thresholds, false positives per image and miss rates. No threshold can part equal scores."""
        last = np.diff(self.scores, append=-np.inf) != 0
        false_positives = np.cumsum(~self.true_positive)[last] / self.image_count
        return self.scores[last], false_positives, 1 - np.cumsum(self.true_positive)[last] / self.object_count

    def at(self, threshold: float) -> OperatingPoint:
        reported = self.true_positive[self.scores >= threshold]
        right, count = int(reported.sum()), len(reported)
        return OperatingPoint(
            right / self.object_count, right / max(count, 1), 2 * right / (count + self.object_count)
        )

    def log_average_miss_rate(self) -> float:
        _, false_positives, miss_rates = self.points()
        reached = false_positives.searchsorted(np.logspace(-2, 0, 9) * (1 + 1e-12), side="right")
        return float(np.prod(np.append(1.0, miss_rates)[reached]) ** (1 / 9))

    def average_precision(self) -> float:
        found = np.cumsum(self.true_positive)
        precision = np.maximum.accumulate((found / np.arange(1, len(found) + 1))[::-1])[::-1]
        reached = (found / self.object_count).searchsorted(np.linspace(0, 1, 101))
        return float(np.append(precision, 0.0)[reached].mean())


def is_person_shaped(aspect: float) -> bool:
    return 0.25 <= aspect <= 0.55


def lies_on(boxes: Boxes, objects: Boxes) -> NDArray[np.bool_]:
    """Which boxes are mostly inside an object, or hold most of one."""
    smaller = np.minimum(areas(boxes)[:, None], areas(objects))
    return np.asarray((intersections(boxes, objects) > _INSIDE * smaller).any(axis=1))


def match(
    image: LabelledImage, found: Detections, aspect: float | None
) -> tuple[Detections, NDArray[np.bool_]]:
    """The detections that count, best first, and which of them are correct.

    `aspect` gives all boxes one shape first, since a walker's width says more about stride than place.
    """
    found = found[np.argsort(-found.scores, kind="stable")]
    boxes, truth = found.xyxy.astype(np.float64), image.boxes
    if aspect is not None:
        boxes, truth = with_aspect(boxes, aspect), with_aspect(truth, aspect)
    true_positive = _greedy_match(iou(boxes, truth))
    ignored = (intersections(boxes, image.ignored) >= _MIN_IOU * areas(boxes)[:, None]).any(axis=1)
    return found[true_positive | ~ignored], true_positive[true_positive | ~ignored]


def gather(
    matches: Sequence[tuple[Detections, NDArray[np.bool_]]],
    images: Sequence[LabelledImage],
    image_count: float,
) -> Curve:
    object_count = sum(len(image.boxes) for image in images)
    if not object_count:
        raise ValueError("there are no labelled objects to score against")
    scores = np.concatenate([found.scores for found, _ in matches], dtype=np.float64)
    order = np.argsort(-scores, kind="stable")
    return Curve(
        scores[order], np.concatenate([hits for _, hits in matches])[order], object_count, image_count
    )


def miss_rate_curve(
    images: Sequence[LabelledImage], found: Sequence[Detections], aspect: float | None
) -> Curve:
    return gather([match(*pair, aspect) for pair in zip(images, found, strict=True)], images, len(images))


def precision_curve(images: Sequence[LabelledImage], found: Sequence[Detections]) -> Curve:
    best = [each[np.argsort(-each.scores, kind="stable")[:_COCO_DETECTIONS]] for each in found]
    return miss_rate_curve(images, best, None)


def _greedy_match(overlaps: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Each detection, best first, claims the unclaimed true box that it overlaps most."""
    hits = np.zeros(len(overlaps), bool)
    for detection in np.flatnonzero((overlaps >= _MIN_IOU).any(axis=1)):
        best = overlaps[detection].argmax()
        if overlaps[detection, best] >= _MIN_IOU:
            hits[detection] = True
            overlaps[:, best] = 0
    return hits
