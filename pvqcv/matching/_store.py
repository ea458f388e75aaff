"""A growing array of codes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_SEGMENT_CODES = 1 << 15


@dataclass(frozen=True)
class CodeStore:
    """Codes in segments, so that growing needs no spare room, and copies neither a mapped file nor the rest.

    A store never changes, so a search that is under way is safe from `add`.
    """

    segments: tuple[NDArray[np.uint8], ...]  # at least one, which may be empty
    count: int

    @classmethod
    def of(cls, codes: NDArray[np.uint8]) -> "CodeStore":
        return cls((codes,), len(codes))

    def extended(self, codes: NDArray[np.uint8]) -> "CodeStore":
        *full, last = self.segments
        tail = [np.concatenate([last, codes])] if len(last) < _SEGMENT_CODES else [last, codes]
        return CodeStore((*full, *tail), self.count + len(codes))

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
