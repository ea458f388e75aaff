"""The ways of gathering a block's AC coefficients into vectors (paper fig. 1)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ._arguments import Shape

GROUPINGS = ("single", "bands", "trees")


@lru_cache(maxsize=16)
def vector_positions(block: Shape, grouping: str | Shape) -> tuple[NDArray[np.int32], ...]:
    """For each vector, the positions of its coefficients in the flattened block, ascending.

    `grouping` is a name, or a label for each position. Vectors are ordered by label. The DC's is ignored.
    """
    labels = (_named_labels(block, grouping) if isinstance(grouping, str) else np.array(grouping))[1:]
    return tuple((1 + np.flatnonzero(labels == label)).astype(np.int32) for label in np.unique(labels))


def _named_labels(block: Shape, name: str) -> np.ndarray:
    indices = np.indices(block).reshape(len(block), -1)
    if name == "single":  # fig. 1a
        return np.zeros_like(indices[0])
    if name == "bands":  # fig. 1b: the low half of every axis, then the rest
        return (2 * indices // np.array(block)[:, None]).max(axis=0)
    if name == "trees":  # fig. 1c: one orientation through all the octaves
        octaves = np.frexp(indices)[1]
        return np.ravel_multi_index(tuple(octaves == octaves.max(axis=0)), (2,) * len(block))
    raise ValueError(f"grouping must be an array of labels or one of {', '.join(GROUPINGS)}; got {name!r}")
