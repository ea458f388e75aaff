"""The two ways in which a point of P(N, K) is held in a code's bytes.

An *enumerative* code is the paper's: the point's index on the pyramid. No form is smaller, but reading one
takes a chain of wide comparisons, and a search has to read every code.

A *unary* code spends some bits to be read with a few table look-ups. From the lowest bit of the first byte,
each component has a 1 for each of its pulses, and a 0 divides it from the next: N + K - 1 bits. From the
highest bit of the last byte backwards, each pulse has a bit that is set if it is negative: K bits. So
(2, 0, -1) is

    1 1 0 0 1 ... 1 0 0
"""

from bisect import bisect_left
from dataclasses import dataclass
from math import isqrt
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import search
from pvqcv.core._internal import count_points, index_bytes, pack_pulses, packs_natively, unpack_pulses

_LISTED_PULSES = 1 << 16


def max_pulses(n: int) -> int:
    """Past this K, rounding a query for 16-bit sums would lose more than further pulses gain."""
    return min(isqrt(8192 * n), 1024)


class PulseLists(NamedTuple):
    """A block of codes as the scan reads them. See pyx/search/search.h."""

    pulses: NDArray[np.uint16]
    inverse_norms: NDArray[np.float32]

    @classmethod
    def empty(cls, count: int, k: int) -> Self:
        return cls(np.empty((count, -(-k // 8) * 8), np.uint16), np.empty(count, np.float32))

    @classmethod
    def of_points(cls, points: NDArray[np.int32], k: int) -> Self:
        lists = cls.empty(len(points), k)
        search.list_points(points, k, *lists)
        return lists

    def points(self, n: int, k: int) -> NDArray[np.int32]:
        pulses = self.pulses[:, :k].astype(np.intp)
        positions = (pulses >> 1) + n * np.arange(len(pulses))[:, None]
        signs = (1 - 2 * (pulses & 1)) * (self.inverse_norms > 0)[:, None]
        return np.bincount(positions.ravel(), signs.ravel(), len(pulses) * n).astype(np.int32).reshape(-1, n)


@dataclass(frozen=True)
class UnaryLayout:
    """A null vector is all zeros."""

    n: int
    k: int
    code_bytes: int

    @classmethod
    def for_size(cls, code_bytes: int, components: int) -> Self:
        bits = 8 * code_bytes
        n = min(components, bits * 7 // 16)  # the share that matched best for SIFT and ORB alike
        return cls(n, min((bits - n + 1) // 2, max_pulses(n)), code_bytes)

    def pack(self, points: NDArray[np.int32]) -> NDArray[np.uint8]:
        lists = PulseLists.of_points(points, self.k)
        pulses = lists.pulses[:, : self.k]
        bits = np.zeros((len(points), 8 * self.code_bytes), np.uint8)
        np.put_along_axis(bits, (pulses >> 1) + np.arange(self.k), 1, axis=1)
        bits[:, : -self.k - 1 : -1] = pulses & 1
        bits[lists.inverse_norms == 0] = 0
        return np.packbits(bits, axis=1, bitorder="little")

    def list_pulses(self, codes: NDArray[np.uint8]) -> PulseLists:
        lists = PulseLists.empty(len(codes), self.k)
        search.list_unary(codes, self.n, self.k, *lists)
        return lists


@dataclass(frozen=True)
class EnumerativeLayout:
    """A null vector is all ones, which no index reaches."""

    n: int
    k: int
    code_bytes: int
    signed: bool

    @classmethod
    def for_size(cls, code_bytes: int, n: int, signed: bool) -> Self:
        def overflows(k: int) -> bool:
            return count_points(n, k, signed=signed).bit_length() > 8 * code_bytes

        k = bisect_left(range(1, max_pulses(n) + 1), True, key=overflows)
        if not packs_natively(n, k, signed):
            raise ValueError(
                f"plain codes of {code_bytes} bytes for {n} dimensions would be too slow to search; "
                "give a fitted DescriptorTransform, or fewer code_bytes"
            )
        return cls(n, k, code_bytes, signed)

    def pack(self, points: NDArray[np.int32]) -> NDArray[np.uint8]:
        indices = pack_pulses(points, self.k, signed=self.signed)
        codes = np.pad(indices, ((0, 0), (0, self.code_bytes - indices.shape[1])))
        codes[~points.any(axis=1)] = 255
        return codes

    def list_pulses(self, codes: NDArray[np.uint8]) -> PulseLists:
        null = (codes == 255).all(axis=1)
        indices = codes[:, : index_bytes(self.n, self.k, self.signed)] * ~null[:, None]
        points = unpack_pulses(indices, self.n, self.k, signed=self.signed)
        points[null] = 0
        return PulseLists.of_points(points, self.k)


Layout = UnaryLayout | EnumerativeLayout


def listing_size(layout: Layout) -> int:
    """How many codes to list at a time, which is all that a search ever holds of them unpacked."""
    return _LISTED_PULSES // max(layout.k, 16)


def points_of(layout: Layout, codes: NDArray[np.uint8]) -> NDArray[np.int32]:
    """The points that one or more codes stand for."""
    return layout.list_pulses(codes).points(layout.n, layout.k)


def directions(layout: Layout, codes: NDArray[np.uint8]) -> NDArray[np.float64]:
    """Those points as unit vectors."""
    lists = layout.list_pulses(codes)
    return np.multiply(lists.points(layout.n, layout.k), lists.inverse_norms[:, None], dtype=np.float64)
