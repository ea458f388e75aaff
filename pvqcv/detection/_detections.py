"""What the detector returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import supervision


@dataclass(frozen=True, eq=False)
class Detections:
    """Boxes and their scores. The detector lists the best first. An index, slice or mask selects from both.

    Attributes
    ----------
    xyxy : ndarray of float32, shape (n, 4)
        Left, top, right and bottom, in the image's pixels and clipped to it.
    scores : ndarray of float32, shape (n,)
        Higher is surer. They are not probabilities: 0 is a good working threshold.

    Examples
    --------
    >>> import numpy as np
    >>> found = Detections(np.float32([[10, 20, 40, 100], [60, 20, 90, 100]]), np.float32([1.5, -0.5]))
    >>> len(found), found[found.scores >= 0].xyxy.tolist()
    (2, [[10.0, 20.0, 40.0, 100.0]])
    """

    xyxy: NDArray[np.float32]
    scores: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, which: Any) -> "Detections":
        return Detections(self.xyxy[which].reshape(-1, 4), np.reshape(self.scores[which], -1))

    def to_supervision(self, ids: ArrayLike | None = None) -> "supervision.Detections":
        """Copy into supervision's class, for its annotators, zones and trackers.

        Parameters
        ----------
        ids : array_like of int, shape (n,), optional
            As `pvqcv.tracking.Tracker.update` returns them. They become `tracker_id`.

        Returns
        -------
        supervision.Detections
            `class_id` is 0. `confidence` is the logistic function of the score, so a score of 0 becomes 0.5.
            It keeps the order, but is no calibrated probability. `data["score"]` holds the scores themselves.

        Raises
        ------
        ImportError
            If supervision is not installed. The `track` extra brings it.
        ValueError
            If `ids` is not one integer for each box.
        """
        try:
            import supervision
        except ImportError as error:
            raise ImportError(
                f"to_supervision needs supervision: pip install 'pvqcv[track]' ({error})"
            ) from error
        scores = np.array(self.scores, np.float32)
        if ids is not None:
            ids = np.asarray(ids)
            if ids.shape != scores.shape or (len(self) and ids.dtype.kind not in "iu"):
                raise ValueError(
                    f"ids must be {len(self)} integers, one for each box; got {ids.dtype} {ids.shape}"
                )
        return supervision.Detections(
            xyxy=np.array(self.xyxy, np.float32).reshape(-1, 4),
            confidence=(1 + np.tanh(scores / 2)) / 2,
            class_id=np.zeros(len(self), int),
            tracker_id=None if ids is None else ids.astype(int),
            data={"score": scores},
        )
