"""Plain versions of the kernels in pyx/blocks/. Tests hold the kernels to them."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import encode

from . import _pulse_lists
from ._arguments import Floats


def transform(pixels: np.ndarray, vertical: Floats, horizontal: Floats) -> np.ndarray:
    """Eq. 10 for each block, as (coefficients, blocks)."""
    height, width = len(vertical), len(horizontal)
    whole = np.pad(pixels, [(0, -len(pixels) % height), (0, -pixels.shape[1] % width)], "edge").astype(float)
    corners = product(range(0, len(whole), height), range(0, whole.shape[1], width))
    return np.array(
        [(vertical @ whole[y : y + height, x : x + width] @ horizontal.T).ravel() for y, x in corners]
    ).T


def encode_vectors(
    coefficients: Floats, positions: NDArray[np.int32], k: int
) -> tuple[NDArray[np.uint16], np.ndarray, np.ndarray]:
    """The pulses, gain and energy of each block's vector. A null one points along its first axis."""
    codes = encode(coefficients[positions].T, k, method="fast")
    points = codes.pulses.copy()
    points[codes.gain == 0, 0] = k
    return _pulse_lists.from_points(points, positions), codes.gain, (points**2).sum(axis=1)


def block_response(table: Floats, pulses: np.ndarray, factors: Floats, counts: np.ndarray | None) -> Floats:
    """Eq. 12 and 14 for one block, or eq. 13 if there are no `counts`. `table` is (coefficients, kernels)."""
    rows = table[pulses >> 1]
    if counts is None:
        return factors @ rows
    rows[pulses & 1 == 1] *= -1
    vectors = np.split(rows, counts.cumsum())[:-1]
    return factors[0] * table[0] + factors[1:] @ np.array([vector.sum(axis=0) for vector in vectors])


def correlate(
    pulses: np.ndarray,
    factors: Floats,
    counts: np.ndarray | None,
    tables: Floats,
    bias: Floats,
    row_terms: np.ndarray,
    column_terms: np.ndarray,
    columns: int,
) -> Floats:
    """Eq. 15: a response is the sum over the blocks that its kernel overlaps."""
    responses = np.tile(bias[:, None, None], (1, len(row_terms), columns))
    for row, terms in enumerate(row_terms):
        for (y, row_pattern), (column, x, column_pattern) in product(terms[terms[:, 1] >= 0], column_terms):
            for c, table in enumerate(tables[row_pattern, column_pattern]):
                ks = None if counts is None else counts[c]
                responses[:, row, column] += block_response(table, pulses[c, y, x], factors[c, y, x], ks)
    return responses
