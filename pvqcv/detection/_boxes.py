"""Reference: the geometry of boxes, and score-ordered non-maximum suppression."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Boxes = NDArray[np.float64]  # (n, 4): x1, y1, x2, y2


class Rectangle(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


def centred_in(boxes: NDArray[np.floating], rectangles: Iterable[Rectangle]) -> NDArray[np.bool_]:
    """Which boxes have their centre in any of the rectangles."""
    return np.asarray(centres_inside(boxes, np.array(list(rectangles)).reshape(-1, 4)).any(axis=1))


def centres_inside(boxes: NDArray[np.floating], limits: np.ndarray) -> NDArray[np.bool_]:
    """(boxes, limits): whether each box's centre lies in each of these rectangles."""
    centres = (boxes[:, None, :2] + boxes[:, None, 2:]) / 2
    return np.asarray(((centres >= limits[:, :2]) & (centres <= limits[:, 2:])).all(axis=2))


def areas(boxes: Boxes) -> NDArray[np.float64]:
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def with_aspect(boxes: Boxes, aspect: float) -> Boxes:
    """The boxes with width = aspect x height, about their centres."""
    centre, half = (boxes[:, 0] + boxes[:, 2]) / 2, aspect * (boxes[:, 3] - boxes[:, 1]) / 2
    return np.stack([centre - half, boxes[:, 1], centre + half, boxes[:, 3]], axis=1)


def intersections(first: Boxes, second: Boxes) -> NDArray[np.float64]:
    """The area that each of `first` shares with each of `second`."""
    sides = np.minimum(first[:, None, 2:], second[:, 2:]) - np.maximum(first[:, None, :2], second[:, :2])
    return np.maximum(sides[..., 0], 0) * np.maximum(sides[..., 1], 0)


def iou(first: Boxes, second: Boxes) -> NDArray[np.float64]:
    shared = intersections(first, second)
    return shared / np.maximum(areas(first)[:, None] + areas(second) - shared, np.finfo(float).tiny)


def non_max_suppression(boxes: Boxes, max_overlap: float, *, by_union: bool) -> NDArray[np.intp]:
    """The positions of the boxes, given best first, that no kept box overlaps by more than `max_overlap`.

    Overlap is the shared area over the union, or else over the smaller box, which also removes a
    detection of legs inside a detection of their owner.
    """
    kept = []
    left = np.arange(len(boxes))
    area = areas(boxes)
    while len(left):
        best, left = left[0], left[1:]
        kept.append(best)
        shared = intersections(boxes[[best]], boxes[left])[0]
        whole = area[best] + area[left] - shared if by_union else np.minimum(area[best], area[left])
        left = left[shared <= max_overlap * whole]
    return np.array(kept, np.intp)
