"""Reference: joining the boxes of the dense network's levels and of the SVM into one list.

Boxes that overlap a stronger one join its cluster, and vote on its place. The cluster's score is linear in
what each source said of it, with weights that depend on its size, since each source is best at some sizes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import real_number

from .._boxes import Boxes, areas, intersections
from ..features._embedding import OUTPUTS
from ._levels import DenseLevel, DenseScale
from ._network import BOX_GAIN, Head
from ._zoom import TILE, TileMask, seen_whole

Floats = NDArray[np.float64]

MAX_CANDIDATES = 4096  # the strongest of a frame, which bounds the time of a crowd
CLUSTER_FEATURES = 2  # after each source's evidence: the strongest, and the root of the sum of all
ZOOM_FEATURES = 3  # in a model that zooms: whether it did here, and what that level and the one before said
CONTEXT_FEATURES = 3  # in such a model too: whether it is a part of a stronger one, holds one, or is cut off
EXTRA_FEATURES = 2  # after those: whether the SVM searched this height, and 1


@dataclass(frozen=True, eq=False)
class Fusion:
    """A box's evidence is how far its logit passes `min_logit`, or for the SVM, its score `min_svm_score`."""

    min_logit: float
    min_svm_score: float
    svm_gain: float  # puts the SVM's evidence on the dense network's scale
    overlap: float  # the IoU above which a box joins a cluster
    sizes: tuple[float, ...]  # of a box's longer side, in pixels of the finest level
    weights: tuple[tuple[float, ...], ...]  # for each size and feature; linear between sizes

    def __post_init__(self) -> None:
        for name in ("min_logit", "min_svm_score"):
            real_number(getattr(self, name), f"the fusion's {name}", -100, 100)
        real_number(self.svm_gain, "the fusion's svm_gain", 1e-3, 100)
        real_number(self.overlap, "the fusion's overlap", 0, 1)
        sizes = np.array(self.sizes, np.float64)
        if sizes.ndim != 1 or len(sizes) < 2 or not np.isfinite(sizes).all() or (np.diff(sizes) <= 0).any():
            raise ValueError("the fusion needs two or more sizes, in rising order")
        if self.table.ndim != 2 or len(self.table) != len(sizes) or not (np.abs(self.table) < 1e6).all():
            raise ValueError("the fusion needs a row of finite weights for each size")

    @cached_property
    def table(self) -> Floats:
        return np.array(self.weights, np.float64)

    @cached_property
    def knots(self) -> Floats:
        return np.array(self.sizes, np.float64)

    def size_shares(self, sizes: Floats) -> tuple[NDArray[np.intp], Floats]:
        """For each size, the row of weights below it, and the share of the next row."""
        knots, sizes = self.knots, sizes.clip(self.sizes[0], self.sizes[-1])
        rows = np.minimum(knots.searchsorted(sizes, side="right") - 1, len(knots) - 2)
        return rows, (sizes - knots[rows]) / (knots[rows + 1] - knots[rows])

    def scores(self, features: Floats, sizes: Floats) -> Floats:
        rows, shares = self.size_shares(sizes)
        below, above = ((features * self.table[each]).cumsum(axis=1)[:, -1] for each in (rows, rows + 1))
        return below + shares * (above - below)


class Candidates:
    """The boxes of one frame, from every source. `pvqcv._native.fusion.Candidates` gives the same bits."""

    def __init__(self, height: int, width: int, source_count: int) -> None:
        self._limits, self._source_count = (width, height, width, height), source_count
        self._parts = [(np.empty((0, 4)), np.empty(0), np.empty(0, np.intp))]

    def add_head(
        self,
        source: int,
        sums: NDArray[np.int32],
        head: Head,
        stride: int,
        level: DenseLevel,
        scale: DenseScale,
        min_logit: float,
        mask: TileMask | None = None,
    ) -> None:
        """Decode a head's sums on a map of that stride. Sizes are squares, which need no exponential."""
        outputs = (sums[..., : len(head.units)] * head.units).reshape(
            *sums.shape[:2], head.split, head.split, OUTPUTS
        )
        row, column, inner_row, inner_column = np.nonzero(outputs[..., 0] > min_logit)
        outputs = outputs[row, column, inner_row, inner_column]
        cells = np.column_stack([column * head.split + inner_column, row * head.split + inner_row])
        left, top, zoom_x, zoom_y = level.placement
        centres = (
            (cells + 0.5) * (stride / head.split) + (left, top) + BOX_GAIN * outputs[:, 1:3] * head.anchor
        )
        sides = (1 + BOX_GAIN * outputs[:, 3:]) ** 2 * head.anchor
        boxes = np.hstack([centres - sides / 2, centres + sides / 2]) * (zoom_x, zoom_y, zoom_x, zoom_y)
        wanted = (sides.max(axis=1) >= scale.min_size) & (sides.max(axis=1) < scale.max_size)
        if mask is not None:
            wanted &= (mask[row * stride // TILE, column * stride // TILE] > 0) & seen_whole(
                boxes, level, mask
            )
        self.add_boxes(source, boxes[wanted], outputs[wanted, 0] - min_logit)

    def add_boxes(self, source: int, boxes: Boxes, evidence: Floats) -> None:
        boxes = boxes.clip(0, self._limits)
        wanted = (boxes[:, 2:] > boxes[:, :2]).all(axis=1) & (evidence > 0)
        self._parts.append((boxes[wanted], evidence[wanted], np.full(wanted.sum(), source)))

    def clusters(self, overlap: float, max_candidates: int) -> tuple[Boxes, Floats]:
        """Each cluster's box, and each source's strongest evidence in it followed by CLUSTER_FEATURES."""
        boxes, evidence, sources = (np.concatenate(arrays) for arrays in zip(*self._parts, strict=True))
        left = np.argsort(-evidence, kind="stable")[:max_candidates]
        voted, features = [np.empty((0, 4))], [np.empty((0, self._source_count + CLUSTER_FEATURES))]
        while len(left):
            shared = intersections(boxes[left[:1]], boxes[left])[0]
            joins = shared > overlap * (areas(boxes[left[:1]]) + areas(boxes[left]) - shared)
            joins[0] = True
            members, left = left[joins], left[~joins]
            strengths = evidence[members]
            votes = strengths * strengths * strengths
            # cumsum adds in order, as the kernel does, and sum need not.
            voted.append(np.cumsum(boxes[members] * votes[:, None], axis=0)[-1:] / np.cumsum(votes)[-1])
            best = [strengths[sources[members] == n].max(initial=0) for n in range(self._source_count)]
            features.append(np.array([[*best, strengths[0], np.sqrt(np.cumsum(strengths)[-1])]]))
        return np.concatenate(voted), np.concatenate(features)
