"""Pairs of a query and a stored descriptor."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import cv2

DEFAULT_RATIO = 0.85  # a code's own error lengthens both distances, so this acts like 0.8 on full SIFT


@dataclass(frozen=True, eq=False)
class Matches:
    """Parallel arrays of shape (n,), in the order of the queries. `len` and mask indexing work."""

    queries: NDArray[np.int64]
    """Rows of the queries."""
    ids: NDArray[np.int64]
    """Ids of the stored descriptors."""
    similarity: NDArray[np.float32]

    @property
    def distance(self) -> NDArray[np.float32]:
        """The distance between the unit vectors, from 0 to 2."""
        return distances(self.similarity)

    def to_dmatches(self) -> list["cv2.DMatch"]:
        """The matches as OpenCV gives them, for `cv2.drawMatches` and the like. `trainIdx` is the id."""
        import cv2

        columns = self.queries.tolist(), self.ids.tolist(), self.distance.tolist()
        return [cv2.DMatch(query, id_, 0, distance) for query, id_, distance in zip(*columns, strict=True)]

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, index: Any) -> "Matches":
        rows = np.atleast_1d(np.arange(len(self))[index])
        return Matches(self.queries[rows], self.ids[rows], self.similarity[rows])


def distances(similarity: NDArray[np.float32]) -> NDArray[np.float32]:
    """Paper eq. 18."""
    return np.sqrt(2 - 2 * similarity)


def check_ratio(ratio: float | None) -> None:
    if ratio is not None and not 0 < ratio <= 1:
        raise ValueError(f"ratio must be above 0 and at most 1, or None for no test; got {ratio!r}")
