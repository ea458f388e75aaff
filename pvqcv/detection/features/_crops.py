"""Views that show any box of an image at a fixed size."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._boxes import Boxes
from ._pyramid import Axis, View

# A `View` as a row of integers: ViewRow in pyx/detector/features/view_row.pxi.
_AXIS_ROW = np.dtype([(name, np.int64) for name in Axis._fields])
_VIEW_ROW = np.dtype([("octave", np.int64), ("across", _AXIS_ROW), ("down", _AXIS_ROW)])


def crop_rois(regions: Boxes, width: int, height: int, octave_count: int) -> NDArray[np.int64]:
    """One row of `View` numbers per region: the nearest whole pixels of the octave that suits it."""
    spans = regions[:, 2:] - regions[:, :2]
    octaves = np.clip(np.frexp(spans[:, 0] / width)[1] - 1, 0, octave_count - 1)
    shrink = np.ldexp(1.0, -octaves)[:, None]
    whole_spans = np.clip(np.rint(spans * shrink), 1, (2 * width, 1 << 20))
    starts = np.rint(((regions[:, :2] + regions[:, 2:]) * shrink - whole_spans) / 2)
    return roi_rows(octaves, starts=starts, spans=whole_spans, size=(width, height))


def roi_rows(
    octaves: ArrayLike, *, starts: ArrayLike, spans: ArrayLike, size: tuple[int, int]
) -> NDArray[np.int64]:
    """Regions of interest (ROIs) for the kernels. `starts` is (n, 2), across and down; the rest broadcast."""
    starts, spans = np.broadcast_arrays(starts, spans)
    rois = np.zeros(len(starts), _VIEW_ROW)
    rois["octave"] = octaves
    for number, name in enumerate(("across", "down")):
        axis = rois[name]
        axis["start"], axis["span"], axis["size"] = starts[:, number], spans[:, number], size[number]
    return rois.view(np.int64).reshape(-1, _VIEW_ROW.itemsize // 8)


def as_view(row: NDArray[np.int64]) -> View:
    [(octave, across, down)] = np.ascontiguousarray(row, np.int64).view(_VIEW_ROW).tolist()
    return View(octave, Axis(*across), Axis(*down))


def regions_around(boxes: Boxes, width: float, height: float) -> Boxes:
    """Regions centred on the boxes, `width` by `height` times as large as each box is tall."""
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    halves = (boxes[:, 3:] - boxes[:, 1:2]) * (width / 2, height / 2)
    return np.concatenate([centres - halves, centres + halves], axis=1)
