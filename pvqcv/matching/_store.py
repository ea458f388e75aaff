"""A growing array of codes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._fast_codes import FastCodes, fast_codes_of
from ._layouts import Layout

_SEGMENT_CODES = 1 << 15


class FastSegment(NamedTuple):
    first_id: int
    codes: NDArray[np.uint8]
    fast: FastCodes


@dataclass(frozen=True)
class CodeStore:
    """Codes in segments, so that growing needs no spare room, and copies neither a mapped file nor the rest.

    A store's codes never change, so a search that is under way is safe from `add`.
    """

    segments: tuple[NDArray[np.uint8], ...]  # at least one, which may be empty
    count: int
    _fast: dict[int, FastCodes] = field(default_factory=dict)  # by segment; may lack its newest codes

    @classmethod
    def of(cls, codes: NDArray[np.uint8]) -> "CodeStore":
        return cls((codes,), len(codes))

    def extended(self, codes: NDArray[np.uint8]) -> "CodeStore":
        *full, last = self.segments
        tail = [np.concatenate([last, codes])] if len(last) < _SEGMENT_CODES else [last, codes]
        return CodeStore((*full, *tail), self.count + len(codes), self._fast.copy())

    def with_fast_codes(self, layout: Layout) -> list[FastSegment]:
        """Makes the fast codes that are missing, and keeps them. Threads that race make the same ones."""
        found, first = [], 0
        for number, segment in enumerate(self.segments):
            fast = self._fast.get(number)
            if len(segment) > (fast.size if fast else 0):
                fast = self._fast[number] = fast_codes_of(segment, layout, fast)
            if fast:
                found.append(FastSegment(first, segment, fast))
            first += len(segment)
        return found

    def blocks(self, ids: range, size: int) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        """The codes with those ids, as views of at most `size`, each with the id of its first."""
        first = 0
        for segment in self.segments:
            stop = min(ids.stop - first, len(segment))
            for start in range(max(ids.start - first, 0), stop, size):
                yield first + start, segment[start : min(start + size, stop)]
            first += len(segment)

    def take(self, ids: NDArray[np.int64]) -> NDArray[np.uint8]:
        codes = np.empty((len(ids), self.segments[0].shape[1]), np.uint8)
        for first, segment in self.blocks(range(self.count), max(self.count, 1)):
            inside = (ids >= first) & (ids < first + len(segment))
            codes[inside] = segment[ids[inside] - first]
        return codes
