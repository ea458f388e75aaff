"""What the detector returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv.core._internal import real_array, require_finite

if TYPE_CHECKING:
    import supervision

MAX_COORDINATE = 1e9


class ConfidenceScale(NamedTuple):
    """Platt scaling: the log odds that a box is right are slope x score + offset."""

    slope: float
    offset: float


@dataclass(frozen=True, eq=False)
class Detections:
    """Boxes and their scores. The detector lists the best first. An index, slice or mask selects from both.

    Attributes
    ----------
    xyxy : ndarray of float32, shape (n, 4)
        Left, top, right and bottom, in the image's pixels and clipped to it.
    scores : ndarray of float32, shape (n,)
        Higher is surer. 0 is a good working threshold.
    confidence_scale : (float, float), optional
        The slope and offset that turn a score into log odds. A detector sets its model's. Without them,
        `confidence` is the logistic function of the score, and is not calibrated.

    Examples
    --------
    >>> import numpy as np
    >>> found = Detections(np.float32([[10, 20, 40, 100], [60, 20, 90, 100]]), np.float32([1.5, -0.5]))
    >>> len(found), found[found.scores >= 0].xyxy.tolist()
    (2, [[10.0, 20.0, 40.0, 100.0]])
    """

    xyxy: NDArray[np.float32]
    scores: NDArray[np.float32]
    confidence_scale: tuple[float, float] | None = field(default=None, kw_only=True, repr=False)

    @property
    def confidence(self) -> NDArray[np.float32]:
        """The chance that each box is right, from 0 to 1, as calibrated on the model's validation images."""
        slope, offset = self.confidence_scale or (1, 0)
        log_odds = slope * np.asarray(self.scores, np.float64) + offset
        return np.asarray((1 + np.tanh(log_odds / 2)) / 2, np.float32)

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, which: Any) -> "Detections":
        xyxy, scores = self.xyxy[which].reshape(-1, 4), np.reshape(self.scores[which], -1)
        return Detections(xyxy, scores, confidence_scale=self.confidence_scale)

    def to_supervision(self, ids: ArrayLike | None = None) -> "supervision.Detections":
        """Copy into supervision's class, for its annotators, zones and trackers.

        Parameters
        ----------
        ids : array_like of int, shape (n,), optional
            As `pvqcv.tracking.Tracker.update` returns them. They become `tracker_id`.

        Returns
        -------
        supervision.Detections
            `class_id` is 0. `confidence` is this class's, and `data["score"]` holds the scores.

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
            confidence=self.confidence,
            class_id=np.zeros(len(self), int),
            tracker_id=None if ids is None else ids.astype(int),
            data={"score": scores},
        )


def checked_boxes(detections: Detections) -> NDArray[np.float64]:
    if not isinstance(detections, Detections):
        kind = f"{type(detections).__module__}.{type(detections).__name__}"
        raise TypeError(f"detections must be a pvqcv.Detections(xyxy, scores), not a {kind}")
    boxes = real_array(detections.xyxy, "xyxy").astype(np.float64)
    scores = real_array(detections.scores, "scores")
    if boxes.size == scores.size == 0:
        return boxes.reshape(0, 4)
    if scores.ndim != 1 or boxes.shape != (len(scores), 4):
        raise ValueError(f"xyxy must be (n, 4) and scores (n,); got {boxes.shape} and {scores.shape}")
    require_finite(scores, "scores")
    if not np.abs(boxes).max() <= MAX_COORDINATE:
        raise ValueError(f"xyxy must be finite, and within {MAX_COORDINATE:g} pixels of the origin")
    if (boxes[:, 2:] < boxes[:, :2]).any():
        raise ValueError("xyxy must be left, top, right, bottom, but a box ends before it starts")
    return boxes
