"""Which boxes each track is compared with, and Hungarian matching on those pairs."""

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats

Indices = NDArray[np.intp]

NEIGHBOURS = 24  # boxes for each track; all pairs of a large crowd would take seconds and gigabytes


def nearest_boxes(expected: Floats, centres: Floats) -> Indices:
    """(tracks, up to NEIGHBOURS): the boxes nearest to where each track is expected."""
    if len(centres) <= NEIGHBOURS:
        return np.broadcast_to(np.arange(len(centres)), (len(expected), len(centres)))
    from scipy.spatial import KDTree

    return np.asarray(KDTree(centres).query(expected, NEIGHBOURS)[1])


def best_pairs(gains: Floats, near: Indices, box_count: int) -> tuple[Indices, Indices]:
    """The tracks and boxes of the matching with the highest total gain. A pair needs a gain above 0."""
    from scipy.optimize import linear_sum_assignment  # late, as only the reference waits for it

    if box_count <= NEIGHBOURS:
        tracks, boxes = linear_sum_assignment(np.maximum(gains, 0), maximize=True)
        likely = gains[tracks, boxes] > 0
        return tracks[likely], boxes[likely]
    from scipy.sparse import csgraph, csr_matrix

    # Each track also gets a box of its own that stands for none. The solver takes no weights of 0.
    tracks, slots = np.nonzero(gains > 0)
    everyone = np.arange(len(gains))
    weights = np.concatenate([gains[tracks, slots], np.zeros(len(gains))]) + 1
    pairs = np.concatenate([tracks, everyone]), np.concatenate([near[tracks, slots], box_count + everyone])
    graph = csr_matrix((weights, pairs), (len(gains), box_count + len(gains)))
    tracks, boxes = csgraph.min_weight_full_bipartite_matching(graph, maximize=True)
    return tracks[boxes < box_count].astype(np.intp), boxes[boxes < box_count].astype(np.intp)
