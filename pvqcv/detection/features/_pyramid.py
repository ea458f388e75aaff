"""Reference: grey octaves, and views of them resized by OpenCV.

Every scale is resized from the nearest octave above it, so no step shrinks by more than a half.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import YuvImage

Pixels = NDArray[np.uint8]
Image = Pixels | YuvImage

GREY_WEIGHTS = np.array([3735, 19235, 9798], np.int32)  # OpenCV's, in Q15


class Axis(NamedTuple):
    """Pixels [start, start + span) of an octave, resized to `size`, after `border` copies of their edge.

    Positions outside the octave, or past `size`, repeat the edge too. A negative border skips pixels.
    """

    start: int
    span: int
    size: int
    border: int


class View(NamedTuple):
    octave: int
    across: Axis
    down: Axis

    def moved(self, right: int, down: int) -> "View":
        """The same view, from so many of its pixels further on."""
        x, y = self.across, self.down
        return View(self.octave, Axis(*x[:3], x.border - right), Axis(*y[:3], y.border - down))


def octave_count(height: int, width: int) -> int:
    return min(height, width).bit_length()


def octaves(image: Image, count: int) -> list[Pixels]:
    """The image in grey, then halved again and again. An odd last row or column is dropped."""
    if isinstance(image, YuvImage):
        image = image.y
    grey = image if image.ndim == 2 else (image[..., :3] @ GREY_WEIGHTS + (1 << 14) >> 15).astype(np.uint8)
    images = [grey]
    for _ in range(count - 1):
        height, width = (side // 2 for side in images[-1].shape)
        images.append(_resize(images[-1][: 2 * height, : 2 * width], width, height))
    return images


def render(images: list[Pixels], view: View, height: int, width: int) -> Pixels:
    """The first height x width pixels of a view."""
    _, across, down = view
    source = _cut(images[view.octave], down.start, across.start, down.span, across.span)
    return _cut(_resize(source, across.size, down.size), -down.border, -across.border, height, width)


def _resize(grey: Pixels, width: int, height: int) -> Pixels:
    return np.asarray(cv2.resize(grey, (width, height), interpolation=cv2.INTER_LINEAR_EXACT), np.uint8)


def _cut(grey: Pixels, top: int, left: int, height: int, width: int) -> Pixels:
    rows = grey.take(np.arange(top, top + height), axis=0, mode="clip")
    return rows.take(np.arange(left, left + width), axis=1, mode="clip")
