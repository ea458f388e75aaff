"""Dot products with PVQ codes (paper section IV), with sums that cannot overflow."""

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import pvq
from pvqcv.core import _checks, _cpu

# 1 / norm(y), indexed by y.y. It covers every point up to K = 64; the kernel computes any that it lacks.
INVERSE_NORMS = 1 / np.sqrt(np.arange(64**2 + 1).clip(min=1))

# The cost of additions grows with K. Past both this and N, one multiplication for each component is used.
MAX_ADDITIONS = 256

_HEADROOM = 2.0**128  # more than any K, and more than the bits that a subnormal number lacks
_FLOAT_MIN = float(np.finfo(np.float64).smallest_normal)
_FLOAT_MAX = float(np.finfo(np.float64).max)


def norms(pulses: NDArray[np.int32]) -> NDArray[np.float64]:
    """The length of each point, or 1 for a null vector, so that it is safe to divide by."""
    return np.sqrt(np.maximum(np.einsum("...i,...i->...", pulses, pulses, dtype=np.int64), 1))


def dot(
    pulses: NDArray[np.int32], gain: NDArray[np.float64], k: int, weights: np.ndarray
) -> NDArray[np.float64]:
    """The (rows, M) products of valid (rows, N) codes with finite (N, M) weights."""
    matrix = _checks.kernel_array(weights, np.float64)
    column_peaks = np.abs(matrix).max(axis=0)
    largest_sum = k * float(column_peaks.max(initial=0))
    if weights.dtype.kind != "f" and largest_sum <= np.iinfo(np.int32).max:
        matrix = matrix.astype(np.int32)
    tiny = (column_peaks > 0) & (column_peaks < _FLOAT_MIN * _HEADROOM)
    if largest_sum * max(float(gain.max(initial=0)), 1) < _FLOAT_MAX / 2 and not tiny.any():
        return _products(pulses, gain, k, matrix)

    # A sum can leave float64's range although its product fits, so extreme columns are scaled meanwhile.
    scale = np.select([column_peaks > _FLOAT_MAX / _HEADROOM, tiny], [_HEADROOM, 1 / _HEADROOM], 1.0)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        products = _products(pulses, gain, k, matrix / scale) * scale
    if not np.isfinite(products).all():
        raise ValueError("a dot product overflows float64; scale w or the gain down")
    return products


def _products(
    pulses: NDArray[np.int32], gain: NDArray[np.float64], k: int, matrix: np.ndarray
) -> NDArray[np.float64]:
    if k > max(MAX_ADDITIONS, len(matrix)):
        return pulses.astype(np.float64) @ matrix / norms(pulses)[:, None] * gain[:, None]
    products = np.empty((len(pulses), matrix.shape[1]))
    addends = np.concatenate([matrix, -matrix])
    pulses, gain = np.ascontiguousarray(pulses), np.ascontiguousarray(gain)
    pvq.dot(_cpu.isa_number(), pulses, gain, k, addends, INVERSE_NORMS, products)
    return products
