"""Batches of points as rows of bytes: the indices of `_enumerate`, little-endian, made in native code."""

from functools import lru_cache
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv._native import enumeration
from pvqcv.core import _checks, _enumerate

MAX_TABLE_BYTES = 32 << 20  # a pyramid whose counts need more is packed in Python integers


def pack_pulses(pulses: ArrayLike, k: int, *, signed: bool = True) -> NDArray[np.uint8]:
    """Store each point as its index, in the fewest whole bytes.

    Parameters
    ----------
    pulses : array_like of int, shape (..., N)
        Points of P(N, k), or null vectors. A null vector is not on the pyramid: it is packed as index 0,
        and only its gain tells it apart.
    k : int
        The number of pulses, from 0.
    signed : bool
        False selects the smaller codebook of points with no negative component.

    Returns
    -------
    ndarray of uint8, shape (..., B)
        The indices of `to_index`, little-endian. B bytes hold the largest index of the pyramid.

    Raises
    ------
    ValueError
        If a vector has neither `k` pulses nor none, or a negative one when `signed` is false.

    Examples
    --------
    >>> import pvqcv
    >>> packed = pvqcv.pack_pulses([[1, -1], [-2, 0]], k=2)
    >>> packed.tolist()
    [[3], [7]]
    >>> pvqcv.unpack_pulses(packed, n=2, k=2).tolist()
    [[1, -1], [-2, 0]]
    """
    points = _checks.pulse_array(pulses)
    n, k = _enumerate.pyramid_size(points.shape[-1], k)
    width = index_bytes(n, k, signed)
    packed = np.empty((*points.shape[:-1], width), np.uint8)
    rows, packed_rows = points.reshape(-1, n), packed.reshape(-1, width)
    counts = _count_table(n, k, signed)
    if counts is None or enumeration.pack(counts, signed, rows, packed_rows) < len(rows):
        _require_on_pyramid(points, k, signed)
        for row, index in zip(packed_rows, _enumerate.to_index(rows, signed=signed), strict=True):
            row[:] = np.frombuffer(index.to_bytes(width, "little"), np.uint8)
    return packed


def unpack_pulses(packed: ArrayLike, n: int, k: int, *, signed: bool = True) -> NDArray[np.int32]:
    """Restore the points that `pack_pulses` stored.

    Parameters
    ----------
    packed : array_like of uint8, shape (..., B)
        The result of `pack_pulses`.
    n : int
        The number of components of each point.
    k : int
        The number of pulses that they were packed with.
    signed : bool
        As they were packed.

    Returns
    -------
    ndarray of int32, shape (..., n)
        The pulses.

    Raises
    ------
    ValueError
        If `packed` is not uint8 of the right width, or holds an index beyond the pyramid.
    """
    n, k = _enumerate.pyramid_size(n, k)
    width = index_bytes(n, k, signed)
    array = np.asarray(packed)
    if array.dtype != np.uint8 or array.shape[-1:] != (width,):
        raise ValueError(
            f"packed points of P({n}, {k}) are uint8 of shape (..., {width}); "
            f"got {array.dtype} of shape {array.shape}"
        )
    rows = np.ascontiguousarray(array).reshape(-1, width)
    counts = _count_table(n, k, signed)
    if counts is None:
        indices = [int.from_bytes(row.tobytes(), "little") for row in rows]
        points = _enumerate.from_index(indices, n, k, signed=signed)
    else:
        points = np.empty((len(rows), n), np.int32)
        if (done := enumeration.unpack(counts, signed, rows, points)) < len(rows):
            raise ValueError(f"packed point {done} has an index beyond P({n}, {k})")
    return points.reshape(*array.shape[:-1], n)


@lru_cache(maxsize=256)
def index_bytes(n: int, k: int, signed: bool = True) -> int:
    """The width of one packed point."""
    return max(1, ((_enumerate.count_points(n, k, signed=signed) - 1).bit_length() + 7) // 8)


def packs_natively(n: int, k: int, signed: bool) -> bool:
    return _count_table(n, k, signed) is not None


@lru_cache(maxsize=16)
def _count_table(n: int, k: int, signed: bool) -> NDArray[np.uint64] | None:
    """The `surface` and `ball` of enumeration.h, or None if they would be too large."""
    words = (_enumerate.count_points(n, k, signed=signed).bit_length() + 63) // 64
    if 2 * (k + 1) * (n + 1) * 8 * words > MAX_TABLE_BYTES:
        return None
    table = np.empty((2, k + 1, n + 1, words), np.uint64)
    low_bits = (1 << 64 * words) - 1  # only the ball of all n dimensions can exceed them, and it is not read
    surface = [1] + [0] * k
    for dimensions in range(n + 1):
        ball = list(accumulate(surface))
        data = b"".join((count & low_bits).to_bytes(8 * words, "little") for count in surface + ball)
        table[:, :, dimensions] = np.frombuffer(data, "<u8").reshape(2, k + 1, words)
        surface = [a + b for a, b in zip(ball, [0, *ball], strict=False)] if signed else ball
    return table


def _require_on_pyramid(points: NDArray[np.int32], k: int, signed: bool) -> None:
    if not signed:
        _enumerate.require_non_negative(points)
    totals = np.asarray(np.abs(points, dtype=np.int64).sum(axis=-1))
    if (wrong := (totals != 0) & (totals != k)).any():
        entry = _checks.first_entry("pulses", wrong)
        raise ValueError(f"the absolute values of {entry} sum to {totals[wrong][0]}, not to k = {k}")
