"""Reference: what is known of each cluster of boxes, and the score that the fusion's weights give it.

`pvqcv._native.fusion` has functions of the same names, which give the same bits.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._boxes import Boxes, areas, intersections
from ..dense._fusion import CLUSTER_FEATURES, CONTEXT_FEATURES, EXTRA_FEATURES, ZOOM_FEATURES, Floats, Fusion
from ..dense._levels import DenseLevel
from ..dense._zoom import TileMask, seen_whole

if TYPE_CHECKING:
    from ._frame_plan import FramePlan

ANSWERED_SHARE = 0.8  # of a level's `max_size`: its silence about a larger box says nothing
RIVAL_EVIDENCE, RIVAL_RANGE = 2.5, 3.0  # from which a cluster counts against weaker ones, and then fully
EDGE = 2.0  # pixels


def cluster_features(
    boxes: Boxes, evidence: Floats, plan: "FramePlan", masks: Sequence[TileMask | None], count: int
) -> tuple[Floats, Floats]:
    """`count` features of each cluster, and its size. `masks` is of the zoom levels that were run.

    A cluster takes the word of the deepest zoom level that saw it, as if the level before were the finest
    whole one. So weights that were fitted on small images hold in a frame of any size.
    """
    svm = len(plan.dense)
    widths, heights = (boxes[:, 2:] - boxes[:, :2]).T
    sizes = np.maximum(widths, heights) * plan.zoom
    features = np.zeros((len(boxes), count))
    features[:, : svm + 1], features[:, -1] = evidence[:, : svm + 1], 1
    features[:, svm + 1 : svm + 1 + CLUSTER_FEATURES] = evidence[:, -CLUSTER_FEATURES:]
    for low, high in plan.svm_heights:
        features[:, -2] += (heights >= low) & (heights < high)
    own = svm + 1 + CLUSTER_FEATURES
    if count == own + EXTRA_FEATURES:
        return features, sizes
    # A closer look would have agreed with what was too sure to get one, and must not score below it.
    finest, said = evidence[:, svm - 1], features[:, own : own + ZOOM_FEATURES]
    sure = (finest >= plan.sure_evidence) & (sizes < plan.max_hint_size)
    said[sure] = np.column_stack([np.ones(len(boxes)), finest, finest])[sure]
    context = _context(boxes, evidence[:, -CLUSTER_FEATURES], plan.width)
    features[:, -EXTRA_FEATURES - CONTEXT_FEATURES : -EXTRA_FEATURES] = context
    factors = np.ones(len(boxes))
    for depth, ((level, scale, _), mask) in enumerate(zip(plan.zoom_levels, masks, strict=False)):
        here, before = evidence[:, svm + 1 + depth], evidence[:, svm + depth if depth else svm - 1]
        small = sizes * 2 ** (depth + 1) < ANSWERED_SHARE * scale.max_size
        seen = (here > 0) | (small & _on_tiles(boxes, level, mask))
        factors[seen], features[seen, svm - 1] = 2**depth, before[seen]
        said[seen] = np.column_stack([np.ones(len(boxes)), here, before])[seen]
    return features, sizes * factors


def _context(boxes: Boxes, strengths: Floats, width: int) -> Floats:
    """Of clusters that come strongest first. The shares have about the range of evidence."""
    rivals = np.flatnonzero(strengths > RIVAL_EVIDENCE)
    weights = np.minimum(strengths[rivals] - RIVAL_EVIDENCE, RIVAL_RANGE)
    shared = intersections(boxes, boxes[rivals]) * weights * (rivals < np.arange(len(boxes))[:, None])
    shares = (
        np.divide(shared, whole, out=np.zeros_like(shared), where=shared > 0).max(axis=1, initial=0)
        for whole in (areas(boxes)[:, None], areas(boxes[rivals]))
    )
    return np.column_stack([*shares, (boxes[:, 0] < EDGE) | (boxes[:, 2] > width - EDGE)])


def _on_tiles(boxes: Boxes, level: DenseLevel, mask: TileMask | None) -> NDArray[np.bool_] | bool:
    return mask is None or seen_whole(boxes, level, mask)


def best_clusters(
    boxes: Boxes,
    features: Floats,
    sizes: Floats,
    rule: Fusion,
    heights: tuple[float, float],
    threshold: float,
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The boxes of these heights that reach the threshold, and their scores, best first."""
    scores, xyxy = rule.scores(features, sizes).astype(np.float32), boxes.astype(np.float32)
    across, down = (xyxy[:, 2:] - xyxy[:, :2]).astype(np.float64).T
    wanted = (scores.astype(np.float64) >= threshold) & (down >= heights[0]) & (down <= heights[1])
    kept = np.flatnonzero(wanted & (across > 0) & (down > 0))
    kept = kept[np.argsort(-scores[kept], kind="stable")]
    return xyxy[kept], scores[kept]
