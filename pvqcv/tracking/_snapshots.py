"""Ids for pictures that are too far apart to follow anybody. Whoever keeps their spot keeps their id."""

import numpy as np

from pvqcv.detection._internal import Detections

from ._arguments import NO_ID, Ids
from .identities._tracks import overlap

SNAPSHOT_INTERVAL = 3.0  # seconds, from which frames are taken so
_SAME_SPOT = 0.3  # IoU


class SnapshotIds:
    def __init__(self, threshold: float) -> None:
        self._threshold, self._last_id = threshold, 0
        self._boxes: dict[int, np.ndarray] = {}  # of the last picture, in fractions of it

    def update(self, found: Detections, size: tuple[int, int]) -> Ids:
        """The boxes come best first. One below the threshold can keep an id, but gets no new one."""
        ids, boxes = np.full(len(found), NO_ID, np.int64), found.xyxy / np.tile(size, 2)
        for row, box in enumerate(boxes):
            near = [each for each, old in self._boxes.items() if overlap(old, box, _SAME_SPOT, by_union=True)]
            if near:
                ids[row] = min(near, key=lambda each: np.abs(self._boxes[each] - box).sum())
                del self._boxes[int(ids[row])]
            elif found.scores[row] >= self._threshold:
                ids[row] = self._last_id = self._last_id + 1
        self._boxes = {each: box for each, box in zip(ids.tolist(), boxes, strict=True) if each != NO_ID}
        return ids
