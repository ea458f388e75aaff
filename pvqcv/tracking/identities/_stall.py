"""Walkers keep their ids through a short stall of the camera, although their tracks cannot."""

import numpy as np

from .._arguments import Ids
from . import _appearance, _kalman

MAX_STALL = 10.0  # seconds; after more, those in view are mostly others
_WAIT = 1.5  # seconds after it, within which somebody who was in view has an id again
_PACE, _MIN_COSINE = 1.5, 0.8  # box heights a second at most; and of their looks


class Stall:
    def __init__(self, walkers: np.ndarray, end: float) -> None:
        """`walkers` are the tracks that it has ended."""
        self._awaited, self._end = walkers, end

    def awaited(self, time: float) -> list[int]:
        return self._awaited["id"].tolist() if time - self._end <= _WAIT else []

    def give_back_ids(self, tracks: np.ndarray, ids: Ids, last_id: int, time: float) -> None:
        """To those whose ids are above `last_id`, in place. Each gets that of whom they look most like."""
        for row in np.flatnonzero(tracks["id"] > last_id).tolist():
            if not self.awaited(time):
                return
            track, old = tracks[row], self._awaited
            centre = _kalman.centres(track["motion"][None])[0]
            distances = np.array([_kalman.heights_from(each, centre) for each in old["motion"]])
            cosines = (
                _appearance.unit_vectors(old["appearance"])
                @ _appearance.unit_vectors(track["appearance"][None])[0]
            )
            is_possible = (distances <= _PACE * (time - old["last_seen"])) & (cosines >= _MIN_COSINE)
            if is_possible.any():
                best = int(np.where(is_possible, cosines, -1).argmax())
                ids[ids == track["id"]] = old["id"][best]
                track["id"], self._awaited = old["id"][best], np.delete(old, best)
