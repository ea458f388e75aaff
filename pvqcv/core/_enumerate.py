"""Numbering the points of the pyramid P(N, K), in Python integers (paper section II, after Fischer).

Points are ordered by their first component, as 0, 1, ..., K, -1, ..., -K, then likewise by the next. Stored
files depend on this order. P(2, 2) runs:

    (0, 2)  (0, -2)  (1, 1)  (1, -1)  (2, 0)  (-1, 1)  (-1, -1)  (-2, 0)

Let ball(r) count the ways to give the later components at most r pulses. With r pulses left, the values
0 to m - 1 are followed by r down to r - m + 1 pulses, so ball(r) - ball(r - m) points precede the value m.
The value -m also comes after every positive one, and those have ball(r - 1) points.
"""

from bisect import bisect_right
from functools import lru_cache, partial
from math import comb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv.core import _checks


def count_points(n: int, k: int, *, signed: bool = True) -> int:
    """Count the points of the pyramid P(n, k): the integer vectors whose absolute values sum to `k`.

    Parameters
    ----------
    n : int
        The number of components, from 1.
    k : int
        The number of pulses, from 0.
    signed : bool
        False selects the smaller codebook of points with no negative component.

    Returns
    -------
    int
        The exact count, however large.

    Raises
    ------
    ValueError
        If `n` or `k` is not a whole number in its range, which ends at 2**31 - 1.

    Examples
    --------
    >>> import pvqcv
    >>> pvqcv.count_points(8, 4)
    2816
    """
    n, k = pyramid_size(n, k)
    return _ball(n, signed, k) - _ball(n, signed, k - 1)


def to_index(pulses: ArrayLike, *, signed: bool = True) -> Any:
    """Number points by their place on their pyramid.

    Points are ordered by their first component, as 0, 1, ..., K, -1, ..., -K, then likewise by the next.

    Parameters
    ----------
    pulses : array_like of int, shape (..., N)
        The points. Each one's K is the sum of its own absolute values.
    signed : bool
        False selects the smaller codebook of points with no negative component.

    Returns
    -------
    int, or object ndarray of int with shape (...)
        From 0 to ``count_points(N, K, signed=signed) - 1``.

    Raises
    ------
    ValueError
        If `pulses` are not integers, or one is negative when `signed` is false.

    See Also
    --------
    from_index : The inverse.
    pack_pulses : The same indices as bytes, much faster on a batch.

    Examples
    --------
    >>> import pvqcv
    >>> pvqcv.to_index([1, -1])
    3
    """
    points = _checks.pulse_array(pulses)
    if not signed:
        require_non_negative(points)
    indices = [_index_of(point, signed) for point in points.reshape(-1, points.shape[-1]).tolist()]
    return np.array(indices, object).reshape(points.shape[:-1])[()]


def from_index(i: int | ArrayLike, n: int, k: int, *, signed: bool = True) -> NDArray[np.int32]:
    """Find the points of P(n, k) that `to_index` gives these indices.

    Parameters
    ----------
    i : int, or array_like of int with shape (...)
        From 0 to ``count_points(n, k, signed=signed) - 1``.
    n : int
        The number of components, from 1.
    k : int
        The number of pulses, from 0.
    signed : bool
        False selects the smaller codebook of points with no negative component.

    Returns
    -------
    ndarray of int32, shape (..., n)
        The pulses.

    Raises
    ------
    ValueError
        If an index, `n` or `k` is not a whole number in its range.

    Examples
    --------
    >>> import pvqcv
    >>> pvqcv.from_index(3, n=2, k=2).tolist()
    [1, -1]
    """
    n, k = pyramid_size(n, k)
    last = count_points(n, k, signed=signed) - 1
    indices = np.array(i, object)
    points = np.zeros((*indices.shape, n), np.int32)
    for place, index in np.ndenumerate(indices):
        if not _checks.is_whole(index) or not 0 <= int(index) <= last:
            limit = last if last.bit_length() <= 256 else "count_points(n, k) - 1"
            raise ValueError(f"an index on P({n}, {k}) must be a whole number from 0 to {limit}")
        points[place] = _point_at(int(index), n, k, signed)
    return points


def pyramid_size(n: int, k: int) -> tuple[int, int]:
    """Check a user's N and K. K may be 0, where the null vector is the only point."""
    maximum = _checks.MAX_PULSES
    return _checks.whole_number(n, "n", 1, maximum), _checks.whole_number(k, "k", 0, maximum)


def require_non_negative(points: np.ndarray) -> None:
    if (negative := points < 0).any():
        raise ValueError(f"{_checks.first_entry('pulses', negative)} is negative, but signed is false")


@lru_cache(maxsize=1 << 14)
def _ball(n: int, signed: bool, radius: int) -> int:
    """The number of points in `n` dimensions with at most `radius` pulses."""
    if radius < 0:
        return 0
    if not signed:
        return comb(n + radius, n)
    total = term = 1
    for used in range(1, min(n, radius) + 1):  # 2^used C(n, used) C(radius, used): signs, places, sizes
        term = term * 2 * (n - used + 1) * (radius - used + 1) // (used * used)
        total += term
    return total


def _index_of(point: list[int], signed: bool) -> int:
    index, left = 0, sum(map(abs, point))
    for place, value in enumerate(point):
        if value:
            ball = partial(_ball, len(point) - 1 - place, signed)
            index += ball(left) - ball(left - abs(value)) + (ball(left - 1) if value < 0 else 0)
            left -= abs(value)
    return index


def _point_at(index: int, n: int, left: int, signed: bool) -> list[int]:
    point = []
    for place in range(n):
        ball = partial(_ball, n - 1 - place, signed)
        negative = index >= ball(left)
        if negative:
            index -= ball(left - 1)
        rest = bisect_right(range(left), ball(left) - index - 1, key=ball)
        index -= ball(left) - ball(rest)
        point.append(rest - left if negative else left - rest)
        left = rest
    return point
