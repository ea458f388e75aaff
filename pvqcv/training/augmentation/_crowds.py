"""Copy-paste augmentation: objects from other photographs, set in front of those in a picture."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import Boxes, Pixels, areas, intersections

from ..datasets._dataset import Source

_MIN_SOURCE_HEIGHT = 48
_MAX_SHARED = 0.1  # of a cut-out, with the other boxes of its photograph
_HEIGHTS = (20, 130)  # of those pasted
_MAX_PASTED = 12
_MIN_UNCOVERED = 0.3
_MARGIN = 0.06  # of a box's sides, in which the cut-out fades


class Crowds:
    """The labels have no outlines, so a cut-out is a rounded box that fades at its edge."""

    def __init__(self, sources: Sequence[Source], read: Callable[[Path], Pixels]) -> None:
        self._read = read
        self._cut_outs = [(image.path, box) for image, _ in sources for box in _free_standing(image.boxes)]

    def paste(self, canvas: Pixels, boxes: Boxes, random: np.random.Generator) -> tuple[Boxes, Boxes]:
        """Returns the boxes that are to be found now, and those that are too well hidden."""
        small = boxes[(boxes[:, 3] - boxes[:, 1] >= _HEIGHTS[0]) & (boxes[:, 3] - boxes[:, 1] <= _HEIGHTS[1])]
        if not (self._cut_outs and len(small)):
            return boxes, boxes[:0]
        left, top, right, bottom = small[random.integers(len(small))]
        count = int(random.integers(3, _MAX_PASTED + 1))
        heights = (bottom - top) * 2 ** random.normal(0, 0.12, count)
        across = (left + right) / 2 + random.normal(0, 0.22 * count**0.5, count) * heights
        feet = bottom + np.sort(random.normal(0.1, 0.16 * count**0.5, count)) * heights
        front = np.full(canvas.shape[:2], -1)  # the last box that was pasted on each pixel
        pasted = list(boxes)
        for x, y, height in zip(across, feet, heights, strict=True):
            path, box = self._cut_outs[random.integers(len(self._cut_outs))]
            half_width = height * (box[2] - box[0]) / (box[3] - box[1]) / 2
            place = np.array([x - half_width, y - height, x + half_width, y])
            if covered := _blend(canvas, place, self._read(path), box):
                window, opaque = covered
                front[window][opaque] = len(pasted)
                pasted.append(place)
        shown = [_uncovered(front, box, number) >= _MIN_UNCOVERED for number, box in enumerate(pasted)]
        return np.array(pasted)[shown], np.array(pasted)[np.logical_not(shown)]


def _free_standing(boxes: Boxes) -> Boxes:
    """Tall boxes that touch hardly any other. Wide ones would bring too much of their background."""
    widths, heights = (boxes[:, 2:] - boxes[:, :2]).T
    alone = intersections(boxes, boxes).sum(axis=1) <= (1 + _MAX_SHARED) * areas(boxes)
    return boxes[alone & (heights >= _MIN_SOURCE_HEIGHT) & (heights > 1.7 * widths) & (heights < 5 * widths)]


def _blend(
    canvas: Pixels, place: Boxes, image: Pixels, box: Boxes
) -> tuple[tuple[slice, slice], NDArray[np.bool_]] | None:
    """Paste `box` of the image on `place`, if it fits. Returns the pixels around it, and those covered."""
    (left, top, right, bottom), source = _with_margin(place), _with_margin(box)
    if min(left, top, *source[:2]) < 0 or max(right, bottom) > len(canvas) or right - left < 2:
        return None
    if source[2] > image.shape[1] or source[3] > image.shape[0]:
        return None
    size, window = (right - left, bottom - top), np.s_[top:bottom, left:right]
    cut = cv2.resize(image[source[1] : source[3], source[0] : source[2]], size, interpolation=cv2.INTER_AREA)
    opacity = cv2.resize(_opacity(), size, interpolation=cv2.INTER_AREA)
    canvas[window] = cv2.blendLinear(cut, canvas[window], opacity, 1 - opacity)
    return window, opacity > 0.5


def _with_margin(box: Boxes) -> list[int]:
    margins = _MARGIN * (box[2:] - box[:2])
    return np.rint(box + np.concatenate([-margins, margins])).astype(int).tolist()


@cache
def _opacity() -> NDArray[np.float32]:
    """A superellipse, narrower at the top, as people are."""
    y, x = np.meshgrid(*[np.linspace(-1, 1, 64)] * 2, indexing="ij")
    radii = ((x / np.interp(y, (-1, -0.5), (0.7, 1))) ** 4 + y**8) ** 0.25
    return ((1 - radii) / 0.2).clip(0, 1).astype(np.float32)


def _uncovered(front: NDArray[np.int_], box: Boxes, number: int) -> float:
    left, top, right, bottom = box.astype(int)
    return float((front[top : bottom + 1, left : right + 1] <= number).mean())
