"""Views that show any box of an image at a fixed size."""

import numpy as np
from numpy.typing import NDArray

from ._pyramid import Axis, View
from ._suppression import Boxes


def crop_views(regions: Boxes, width: int, height: int, octave_count: int) -> NDArray[np.int64]:
    """One row of `View` numbers per region: the nearest whole pixels of the octave that suits it."""
    spans = regions[:, 2:] - regions[:, :2]
    octaves = np.clip(np.frexp(spans[:, 0] / width)[1] - 1, 0, octave_count - 1)
    shrink = np.ldexp(1.0, -octaves)[:, None]
    whole_spans = np.clip(np.rint(spans * shrink), 1, (2 * width, 1 << 20))
    starts = np.rint(((regions[:, :2] + regions[:, 2:]) * shrink - whole_spans) / 2)
    views = np.zeros((len(regions), 9), np.int64)
    views[:, 0], views[:, 1::4], views[:, 2::4], views[:, 3::4] = (
        octaves,
        starts,
        whole_spans,
        (width, height),
    )
    return views


def as_view(row: NDArray[np.int64]) -> View:
    numbers = row.tolist()
    return View(numbers[0], Axis(*numbers[1:5]), Axis(*numbers[5:]))


def regions_around(boxes: Boxes, width: float, height: float) -> Boxes:
    """Regions centred on the boxes, `width` by `height` times as large as each box is tall."""
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    halves = (boxes[:, 3:] - boxes[:, 1:2]) * (width / 2, height / 2)
    return np.concatenate([centres - halves, centres + halves], axis=1)
