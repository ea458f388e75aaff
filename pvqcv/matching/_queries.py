"""Queries as the 16-bit integers that the kernels add up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import search

from ._descriptors import signed_bits
from ._transform import DescriptorTransform

_MAX_SUM = 32767
_MAX_NORM = 15_000  # pyx/search/scan.h needs scores within 16,000, after rounding


class Queries(NamedTuple):
    integers: NDArray[np.int16]  # (queries, n)
    scales: NDArray[np.float32]  # (queries,): what each unit vector was multiplied by


def integer_queries(vectors: NDArray[np.float64], k: int) -> Queries:
    """Unit vectors, each scaled as far as sums of `k` components fit 16 bits."""
    peaks = np.abs(vectors).max(axis=1).clip(min=1e-9)
    scales = np.minimum((_MAX_SUM // k) / peaks, _MAX_NORM)
    return Queries(np.rint(vectors * scales[:, None]).astype(np.int16), scales.astype(np.float32))


def projected_queries(rows: np.ndarray, transform: DescriptorTransform, k: int) -> Queries:
    """`integer_queries(transform._apply(rows), k)` in one native call, which is quicker for a few rows."""
    vectors = signed_bits(rows) if transform.kind == "orb" else rows.astype(np.float64, order="C")
    queries = Queries(np.empty((len(rows), transform._components), np.int16), np.empty(len(rows), np.float32))
    search.prepare_queries(
        vectors,
        transform._mean,
        transform._axes,
        *queries,
        root=transform.kind == "sift",
        max_component=_MAX_SUM // k,
        max_norm=_MAX_NORM,
    )
    return queries
