"""Plain versions of the kernels in pyx/pvq/, one vector at a time. Tests hold the kernels to them."""

import numpy as np
from numpy.typing import NDArray


def closest_point(x: NDArray[np.float64], k: int) -> NDArray[np.int64]:
    """The point y of P(N, K) that maximises x.y / norm(y), for x not null.

    That point is the nearest one to s * x for some scale s (encode_exact.c says why). As s grows, the
    nearest point moves one pulse at a time to a larger component, so this visits them all.
    """
    order = np.argsort(-np.abs(x), kind="stable")
    u = np.abs(x)[order]
    y = k // len(u) + (np.arange(len(u)) < k % len(u))  # as even as can be, which is nearest for small s
    visited = [y.copy()]
    while (movable := (u[:, None] > u) & (y > 0)).any():
        to, source = np.nonzero(movable)
        first = np.argmin((y[to] - y[source] + 1) / (u[to] - u[source]))  # the s at which each move pays
        y[to[first]] += 1
        y[source[first]] -= 1
        visited.append(y.copy())
    best = max(visited, key=lambda point: u @ point / np.linalg.norm(point))
    return _with_signs(best[np.argsort(order)], x)


def rounded_point(x: NDArray[np.float64], length: float, k: int) -> NDArray[np.int64]:
    """The fast encoder's point of P(N, K), for x not null: bisect for the scale that rounds to K pulses."""
    n = len(x)
    magnitudes = (np.abs(x) * (1 / length)).astype(np.float32)
    bias = np.float32(0.5 - 0.25 * n / (2 * n + k))

    def rounded(scale: np.float32) -> NDArray[np.int64]:
        return np.floor(magnitudes * scale + bias).astype(np.int64)

    fixed_point_sum = (magnitudes * 2**22).astype(np.int64).sum()  # the same in any order of addition
    low, high = np.float32(0), np.float32((n + k) * 2**22) / np.float32(fixed_point_sum)
    for _ in range((n + k).bit_length() + 2):
        middle = (low + high) / np.float32(2)
        low, high = (middle, high) if rounded(middle).sum() <= k else (low, middle)

    certain = rounded(low)
    extra_so_far = np.minimum((rounded(high) - certain).cumsum(), k - certain.sum())
    return _with_signs(certain + np.diff(extra_so_far, prepend=0), x)


def dot_by_additions(pulses: NDArray[np.int32], gain: float, weights: np.ndarray) -> NDArray[np.float64]:
    """Paper eq. 3 and 4 for (N, M) weights: K - 1 additions and two multiplications for each column."""
    if not pulses.any():
        return np.zeros(weights.shape[1])
    terms = [weights[i] if y > 0 else -weights[i] for i, y in enumerate(pulses) for _ in range(abs(y))]
    inverse_norm = 1 / np.sqrt(sum(int(y) ** 2 for y in pulses))
    return sum(terms[1:], start=terms[0]) * inverse_norm * gain


def _with_signs(counts: NDArray[np.int64], x: NDArray[np.float64]) -> NDArray[np.int64]:
    return np.where(x < 0, -counts, counts)
