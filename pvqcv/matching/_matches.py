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
    """Pairs of a query and a stored descriptor, as `DescriptorIndex.match` returns them.

    `len` works, and so does indexing by a mask, slice or list.

    Attributes
    ----------
    queries : ndarray of int64, shape (n,)
        Rows of the queries, ascending.
    ids : ndarray of int64, shape (n,)
        Ids of the stored descriptors.
    similarity : ndarray of float32, shape (n,)
        Cosines, from -1 to 1.
    """

    queries: NDArray[np.int64]
    ids: NDArray[np.int64]
    similarity: NDArray[np.float32]

    @property
    def distance(self) -> NDArray[np.float32]:
        """The Euclidean distance between the unit vectors, from 0 to 2: float32 of shape (n,)."""
        return distances(self.similarity)

    def to_dmatches(self) -> list["cv2.DMatch"]:
        """Convert to OpenCV's form, for `cv2.drawMatches` and the like.

        Returns
        -------
        list of cv2.DMatch
            `queryIdx` is the query's row, and `trainIdx` the id.
        """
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
