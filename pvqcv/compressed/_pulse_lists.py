"""Points of the pyramid as lists of K pulses, the form in which the kernels add them up.

A pulse is twice its coefficient's position in the block, plus one if it is negative. A list ascends.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import blocks as native
from pvqcv.core._internal import count_points, pack_pulses

_BATCH_COMPONENTS = 1 << 17


def from_points(points: NDArray[np.int32], positions: NDArray[np.int32]) -> NDArray[np.uint16]:
    """(blocks, N) points with K pulses each, as (blocks, K) lists."""
    pulses = (2 * positions).astype(np.uint16) + (points < 0)
    return np.repeat(pulses.ravel(), np.abs(points).ravel()).reshape(len(points), -1)


def to_points(
    pulses: NDArray[np.uint16], first: int, k: int, positions: NDArray[np.int32], block_size: int
) -> NDArray[np.int32]:
    """The points whose lists are `pulses[:, first : first + k]`."""
    points = np.empty((len(pulses), len(positions)), np.int32)
    native.count_pulses(pulses, first, k, _component_at(positions, block_size), points)
    return points


def to_indices(
    pulses: NDArray[np.uint16], first: int, k: int, positions: NDArray[np.int32], block_size: int
) -> NDArray[np.uint8]:
    """`pack_pulses` of `to_points`. Indices that fit a machine word come straight from the lists."""
    bits = index_bits(len(positions), k)
    if bits > 64:
        parts = (
            to_points(pulses[rows], first, k, positions, block_size) for rows in batches(pulses, block_size)
        )
        return np.concatenate([pack_pulses(points, k) for points in parts])
    indices = np.empty(len(pulses), np.uint64)
    native.index(
        pulses, first, _component_at(positions, block_size), _index_terms(len(positions), k), indices
    )
    return indices.astype("<u8", copy=False).view(np.uint8).reshape(-1, 8)[:, : -(-bits // 8)]


def index_bits(n: int, k: int) -> int:
    return (count_points(n, k) - 1).bit_length()


def batches(rows: np.ndarray, block_size: int) -> list[slice]:
    """Ranges of rows whose points stay in the cache."""
    step = _BATCH_COMPONENTS // block_size
    return [slice(start, start + step) for start in range(0, len(rows), step)]


@lru_cache(maxsize=16)
def _index_terms(n: int, k: int) -> NDArray[np.uint64]:
    """What pulse j adds to an index, by component: core/_enumerate.py's sum, taken one pulse at a time.

    With r pulses left, a pulse passes over the points that give all r to later components. The first pulse
    of a negative component also passes over the positive values, which leave fewer than r.
    """
    later = np.zeros((k + 1, n), np.uint64)
    later[0] = 1
    for left, component in np.ndindex(k + 1, n - 1):
        later[left, component] = count_points(n - 1 - component, left)
    return np.ascontiguousarray(np.stack([later[1:], later.cumsum(axis=0)[:-1]], axis=-1)[::-1])


def _component_at(positions: NDArray[np.int32], block_size: int) -> NDArray[np.int32]:
    components = np.zeros(block_size, np.int32)
    components[positions] = np.arange(len(positions))
    return components
