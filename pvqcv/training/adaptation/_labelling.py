"""A teacher's labels for a frame: from the whole of it and, if that helps, from tiles and turned copies."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import PERSON, Boxes, Pixels, areas, intersections, iou

from ._teachers import SURE, Teacher

Found = tuple[Boxes, NDArray[np.float64]]

WHOLE, TILES, TURNS = "whole", "tiles", ("turned left", "upside down", "turned right")
_TILE_SHARE = 0.6  # of each side, so that four overlap
_MIN_RELATIVE_GAIN = 0.25  # in sure boxes
_MIN_GAINED = 3
_SAME, _WITHIN = 0.5, 0.7
_TURNED_SURE = 0.85  # a teacher sees things in a picture that lies on its side
_DOUBLE = 0.8  # the IoU of two boxes of one look that are one object


def passes(looks: Sequence[str]) -> int:
    """Of the teacher, for one frame."""
    return sum(4 if look == TILES else 1 for look in looks)


def select_augmentations(teacher: Teacher, images: Sequence[Pixels]) -> list[str]:
    """The test-time augmentations that find more.

    Small people need tiles, and from overhead people lie every way, which no teacher has learned.
    """
    looks, known = [WHOLE], [_look(teacher, image, WHOLE) for image in images]
    is_large = max(max(image.shape[:2]) for image in images) > teacher.max_side
    for look in [TILES] * is_large + list(TURNS):
        more = [_merged(each, _look(teacher, image, look)) for each, image in zip(known, images, strict=True)]
        before, after = (sum(int((scores >= SURE).sum()) for _, scores in each) for each in (known, more))
        if after - before >= max(_MIN_RELATIVE_GAIN * before, _MIN_GAINED):
            looks, known = [*looks, look], more
    return looks


def labels_of(teacher: Teacher, image: Pixels, looks: Sequence[str]) -> tuple[Boxes, Boxes]:
    """The objects, and the regions that count as neither object nor background."""
    boxes, scores = _look(teacher, image, looks[0])
    for look in looks[1:]:
        boxes, scores = _merged((boxes, scores), _look(teacher, image, look))
    sure, unsure = boxes[scores >= SURE], boxes[scores < SURE]
    return sure, unsure[iou(unsure, sure).max(axis=1, initial=0) < _SAME]


def _look(teacher: Teacher, image: Pixels, look: str) -> Found:
    if look == TILES:
        return _in_tiles(teacher, image)
    turns = 0 if look == WHOLE else 1 + TURNS.index(look)
    turned = np.ascontiguousarray(np.rot90(image, turns))
    boxes, scores = teacher(turned)
    height, width = turned.shape[:2]
    boxes = boxes.reshape(-1, 4).clip(0, (width, height) * 2)
    if turns:  # a turned copy is for those who stand upright in it
        is_upright = (boxes[:, 3] - boxes[:, 1] >= boxes[:, 2] - boxes[:, 0]) | (teacher.class_name != PERSON)
        boxes, scores = (each[is_upright & (scores >= _TURNED_SURE)] for each in (boxes, scores))
    for _ in range(turns):  # back, clockwise
        boxes = np.column_stack([height - boxes[:, 3], boxes[:, 0], height - boxes[:, 1], boxes[:, 2]])
        height, width = width, height
    order = np.argsort(-scores, kind="stable")
    boxes, scores = boxes[order], scores[order]
    kept = (areas(boxes) >= 4) & ~np.tril(iou(boxes, boxes) > _DOUBLE, -1).any(axis=1)
    return boxes[kept], scores[kept]


def _in_tiles(teacher: Teacher, image: Pixels) -> Found:
    """Without the boxes that a tile's inner edge cuts."""
    size = np.array(image.shape[1::-1])
    tile = np.ceil(_TILE_SHARE * size).astype(int)
    found: Found = np.empty((0, 4)), np.empty(0)
    for ends in itertools.product((False, True), repeat=2):
        left, top = corner = (size - tile) * ends
        boxes, scores = _look(teacher, image[top : top + tile[1], left : left + tile[0]], WHOLE)
        whole = np.where(ends, boxes[:, :2] > 0.01 * tile, boxes[:, 2:] < 0.99 * tile).all(axis=1)
        found = _merged(found, (boxes[whole] + np.tile(corner, 2), scores[whole]))
    return found


def _merged(first: Found, second: Found) -> Found:
    """The first's boxes, and those of the second that the first was not sure of."""
    (boxes, scores), (others, other_scores) = first, second
    sure = boxes[scores >= SURE]
    is_part = intersections(others, sure) > _WITHIN * areas(others)[:, None]
    is_new = ~((iou(others, sure) > _SAME) | is_part).any(axis=1)
    return np.concatenate([boxes, others[is_new]]), np.concatenate([scores, other_scores[is_new]])
