"""The default method: one assignment of boxes to tracks, on motion, appearance and score together.

Each clue adds to the log odds that a box continues a track, and only pairs above 0 can be matched. A lost
track takes part like any other. As its position grows uncertain, its appearance has to decide.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from pvqcv.core._internal import YuvImage

from . import _appearance, _motion
from ._arguments import MAX_AGE, NO_ID, Floats, Ids

_PRIOR_LOG_ODDS = 7.1
_LOST_PENALTY = 1.0  # for a track that missed the last frame
_UNCONFIRMED_PENALTY = 2.0  # lest a new track take somebody who has just come back from their old one
_CONFIDENCE_WEIGHT, _SURE_LOGIT = 0.46, 3.2  # a logit is the log odds of a box's confidence
_CLEAR_LOGIT = 1.0  # a weaker box often shows whatever hides the person
_APPEARANCE_WEIGHT, _NEUTRAL_COSINE = 50.0, 0.9
_APPEARANCE_MEMORY = 1.0  # seconds

# A track gets its id once its boxes have brought this much evidence.
_CONFIRMED = 8.7
_NEUTRAL_LOGIT, _EVIDENCE_RANGE = -1.1, (-4.4, 6.5)
_EVIDENCE_INTERVAL = 0.1  # seconds; boxes that follow sooner tell less, as they repeat the same mistakes
_GRACE = 0.3  # seconds that a track lasts unseen if it has no id yet, or has left the picture

_TRACK = np.dtype(
    [
        ("motion", np.float64, (5, 3)),
        ("appearance", np.float64, _appearance.DIMENSIONS),  # a running mean of its boxes' codes
        ("views", np.int64),  # how many went into that
        ("evidence", np.float64),
        ("last_seen", np.float64),
        ("id", np.int64),
    ]
)


class Association:
    """Takes checked arguments, each box's confidence as a logit, and whether it may start a track."""

    _compare = staticmethod(_appearance.compare)

    def __init__(self, max_age: float) -> None:
        self._max_age = max_age
        self._tracks = np.zeros(0, _TRACK)
        self._time = 0.0
        self._last_id = 0

    def update(
        self,
        boxes: Floats,
        logits: Floats,
        strong: NDArray[np.bool_],
        time: float,
        image: NDArray[np.uint8] | YuvImage | None,
    ) -> Ids:
        self._drop_old_tracks(time, image)
        tracks, seconds = self._tracks, time - self._time
        if len(tracks):
            _motion.predict(tracks["motion"], seconds)
        ids = np.full(len(boxes), NO_ID, np.int64)
        if not len(boxes):
            self._time = time
            return ids

        measured = _motion.measure(boxes)
        log_odds = _PRIOR_LOG_ODDS + _motion.log_likelihoods(tracks["motion"], measured)
        log_odds += _CONFIDENCE_WEIGHT * np.minimum(logits, _SURE_LOGIT)
        log_odds[tracks["last_seen"] < self._time] -= _LOST_PENALTY
        log_odds[tracks["id"] == NO_ID] -= _UNCONFIRMED_PENALTY
        looks = None
        if image is not None:
            looks, cosines = self._compare(_appearance.describe(image, boxes), tracks["appearance"])
            log_odds += _APPEARANCE_WEIGHT * (cosines - _NEUTRAL_COSINE) * (tracks["views"] > 0)[:, None]

        rows, columns = linear_sum_assignment(np.maximum(log_odds, 0), maximize=True)
        likely = log_odds[rows, columns] > 0
        rows, columns = rows[likely], columns[likely]
        _motion.correct(tracks["motion"], rows, measured[columns], weak=logits[columns] < _CLEAR_LOGIT)
        evidence = np.clip(logits - _NEUTRAL_LOGIT, *_EVIDENCE_RANGE)
        tracks["evidence"][rows] += evidence[columns] * min(1, seconds / _EVIDENCE_INTERVAL)

        unexplained = strong.copy()
        unexplained[columns] = False
        if len(born := np.flatnonzero(unexplained)):
            rows, columns = np.append(rows, len(tracks) + np.arange(len(born))), np.append(columns, born)
            self._start_tracks(measured[born], evidence[born])
        if looks is not None:
            clear = logits[columns] >= _CLEAR_LOGIT
            self._remember(rows[clear], looks[columns[clear]], seconds)
        self._tracks["last_seen"][rows] = self._time = time
        self._confirm_tracks()
        ids[columns] = self._tracks["id"][rows]
        return ids

    def _drop_old_tracks(self, time: float, image: NDArray[np.uint8] | YuvImage | None) -> None:
        tracks = self._tracks
        doubtful = tracks["id"] == NO_ID
        if image is not None:
            doubtful |= _motion.out_of_view(tracks["motion"], *image.shape[:2])
        # Only frames that lacked somebody count against them, so that slow sources can be tracked too.
        missed_for = self._time - tracks["last_seen"]
        old = missed_for > np.where(doubtful, min(_GRACE, self._max_age), self._max_age)
        old |= time - tracks["last_seen"] > MAX_AGE
        if old.any():
            self._tracks = tracks[~old]

    def _start_tracks(self, measured: Floats, evidence: Floats) -> None:
        born = np.zeros(len(measured), _TRACK)
        born["motion"], born["evidence"], born["id"] = _motion.start(measured), evidence, NO_ID
        self._tracks = np.concatenate([self._tracks, born])

    def _remember(self, rows: NDArray[np.intp], looks: Floats, seconds: float) -> None:
        means, views = self._tracks["appearance"], self._tracks["views"]
        views[rows] += 1
        rates = np.maximum(1 / views[rows], 1 - np.exp(-seconds / _APPEARANCE_MEMORY))
        means[rows] += rates[:, None] * (looks - means[rows])

    def _confirm_tracks(self) -> None:
        ids = self._tracks["id"]
        for row in np.flatnonzero((ids == NO_ID) & (self._tracks["evidence"] >= _CONFIRMED)):
            self._last_id += 1
            ids[row] = self._last_id
