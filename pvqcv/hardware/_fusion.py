"""The dense design's candidate boxes in software: what they must be, and their fusion into detections."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv.core._internal import real_number
from pvqcv.detection._internal import (
    BLOCK,
    OUTPUTS,
    DenseLevel,
    DenseNetwork,
    Detections,
    Detector,
    Model,
    Pixels,
    ReferenceFrame,
    model_of,
    plan_frame,
    search_frame,
)

from ._circuits import dense_layout
from .layouts._levels import dense_levels

_PLACE_FIELDS = 4  # level, anchor, row and column
_NO_BOX = np.iinfo(np.int32).min
_layout = lru_cache(maxsize=8)(dense_layout)


def fuse(boxes: ArrayLike, detector: Detector, width: int, height: int, threshold: float = 0.0) -> Detections:
    """Join one frame's candidates from the "dense" design. It needs no extra package.

    Parameters
    ----------
    boxes : array of int, shape (n, 9)
        The items of the `boxes` port that have `found` high: `level`, `anchor`, `row` and `column`, and then
        the signed `logit`, `shift_x`, `shift_y`, `width` and `height`.
    detector : Detector
        Of the model that the design was made from. Its limits on height are not applied.
    width, height : int
        Of the design's frames.
    threshold : float, default 0
        The lowest score to return.

    Returns
    -------
    Detections
        Those that the model gives for that frame in software, bit for bit.

    Raises
    ------
    TypeError
        If `detector` is not a `Detector`.
    ValueError
        If no design can be made for this model and size, or a box is not one that it could give.

    Examples
    --------
    >>> from pvqcv import Detector
    >>> fuse([[1, 4, 12, 16, 400, 0, 0, 0, 0]], Detector("add-only"), 640, 480).xyxy.tolist()
    [[290.0, 210.0, 370.0, 290.0]]
    """
    if not isinstance(detector, Detector):
        raise TypeError(f"detector must be a pvqcv.Detector; got {type(detector).__name__}")
    real_number(threshold, "threshold", -math.inf, math.inf)
    model, given, fields = model_of(detector), np.asarray(boxes), _PLACE_FIELDS + OUTPUTS
    layout = _layout(model, width, height)
    if not given.size:
        given = np.empty((0, fields), int)
    if given.dtype.kind not in "iu" or given.shape[1:] != (fields,):
        raise ValueError(f"boxes must be integers of shape (n, {fields}); got {given.dtype} {given.shape}")
    sums, limit = given[:, _PLACE_FIELDS:], 2 ** (layout.head_bits - 1)
    for value in sums[(sums >= limit) | (sums.astype(np.int64) < -limit)].tolist():
        raise ValueError(f"a box's sums are signed numbers of {layout.head_bits} bits; got {value}")
    assert model.dense
    frame = _SearchedFrame(model.dense.network, layout.levels, given.astype(np.int64), (height, width))
    return search_frame(model, frame, plan_frame(model, height, width, None, math.inf, None), threshold)


def software_candidates(model: Model, image: Pixels) -> NDArray[np.int64]:
    """What the design must give for a picture, by the reference: as `fuse` takes them, in sorted order."""
    assert model.dense
    network, levels = model.dense.network, dense_levels(model, *image.shape[:2])
    frame, boxes = ReferenceFrame(image, max(level.view.octave for level in levels) + 1), []
    units = np.concatenate([head.units[::OUTPUTS] for head in network.heads])
    for number, level in enumerate(levels):
        with frame.run_dense(network, level) as heads:
            for anchor, sums in enumerate(_by_anchor(heads)):
                cells = np.argwhere(sums[..., 0] * units[anchor] > model.dense.fusion.min_logit)
                boxes.append(
                    np.hstack([np.tile((number, anchor), (len(cells), 1)), cells, sums[tuple(cells.T)]])
                )
    return np.concatenate(boxes)


def _by_anchor(heads: Sequence[NDArray[np.int32]]) -> Iterator[NDArray[np.int32]]:
    """Views of five outputs each."""
    return (each for sums in heads for each in np.split(sums, sums.shape[2] // OUTPUTS, axis=2))


class _SearchedFrame(ReferenceFrame):
    """A frame whose heads' sums are known wherever they matter."""

    def __init__(
        self,
        network: DenseNetwork,
        levels: Sequence[DenseLevel],
        boxes: NDArray[np.int64],
        size: tuple[int, int],
    ) -> None:
        self.image = np.broadcast_to(np.uint8(0), size)
        self._heads: dict[DenseLevel, list[NDArray[np.int32]]] = {}
        is_placed = np.zeros(len(boxes), bool)
        for number, level in enumerate(levels):
            heads = self._heads[level] = []
            for head in network.heads:
                cells = (each * BLOCK // network.strides[head.source] for each in (level.rows, level.columns))
                heads.append(np.full((*cells, len(head.units)), _NO_BOX, np.int32))
            for anchor, sums in enumerate(_by_anchor(heads)):
                places = boxes[:, 2:_PLACE_FIELDS]
                is_own = (boxes[:, :2] == (number, anchor)) & (places >= 0) & (places < sums.shape[:2])
                is_placed |= (is_own := is_own.all(axis=1))
                sums[tuple(places[is_own].T)] = boxes[is_own, _PLACE_FIELDS:]
        for place in boxes[~is_placed, :_PLACE_FIELDS].tolist():
            raise ValueError(f"this model and size have no box at level, anchor, row and column {place}")

    @contextmanager
    def run_dense(
        self, network: DenseNetwork, level: DenseLevel, mask: Any = None
    ) -> Iterator[Sequence[NDArray[np.int32]]]:
        yield self._heads[level]
