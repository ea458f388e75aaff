"""Reference: the default method, one assignment of boxes to tracks on motion, appearance and confidence.

Each clue adds to the log odds that a box continues a track, and only pairs above 0 can be matched. A lost
track takes part like any other. As its position grows uncertain, appearance decides among the boxes that it
can have reached.
"""

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import YuvImage

from .._arguments import MAX_AGE, NO_ID, Floats, Ids
from . import _appearance, _motion
from ._assignment import Indices, best_pairs, nearest_boxes

Image = NDArray[np.uint8] | YuvImage

# A logit is the log odds of a box's confidence.
_PRIOR_LOG_ODDS = 7.1
_LOST_PENALTY = 1.0  # for a track that missed the last frame
_HIDDEN_TRAVEL = 1.0, 3.0  # box heights that it may go unseen: one more for each second that it was seen
_UNCONFIRMED_PENALTY = 2.0  # lest a new track take somebody who has just come back from their old one
_CONFIDENCE_WEIGHT, _SURE_LOGIT = 0.46, 3.2
_CLEAR_LOGIT = 1.0  # a weaker box often shows whatever hides the person
_APPEARANCE_WEIGHT, _NEUTRAL_COSINE = 50.0, 0.9
_MAX_APPEARANCE_PENALTY = 5.5  # less than perfect motion brings, as somebody can walk into another light
_APPEARANCE_MEMORY = 1.0  # seconds
_SAME_LIGHT = 0.9  # the cosine of two frames, below which nobody looks as they did

# A track gets its id once its boxes have brought this much evidence, or it has walked far enough.
_CONFIRMED = 8.7
_NEUTRAL_LOGIT, _EVIDENCE_RANGE = -0.3, (-4.4, 6.5)
_EVIDENCE_INTERVAL = 0.1  # seconds; boxes that follow sooner tell less, as they repeat the same mistakes
_OVERLAP, _OVERLAP_SHARE = 0.5, 0.2  # a box that overlaps somebody is often a part of them, or of a pair
_WALK_HEIGHTS, _WALK_SECONDS = 0.8, 0.8  # how far, and for how long seen
_HANDOVER_SECONDS, _HANDOVER_HEIGHTS, _HANDOVER_COSINE = 0.6, 0.35, 0.8
_GRACE = 0.3  # seconds that a track lasts unseen if it has no id yet, or has left the picture

_EDGE = 3  # pixels

TRACK = np.dtype(
    [
        ("motion", np.float64, _motion.STATE_SHAPE),
        ("origin", np.float64, 2),  # its first box's centre
        ("appearance", np.float64, _appearance.DIMENSIONS),  # a running mean of its boxes' descriptors
        ("samples", np.int64),  # how many went into that
        ("evidence", np.float64),
        ("seconds_seen", np.float64),
        ("last_seen", np.float64),
        ("id", np.int64),
    ]
)


class Association:
    """Takes checked arguments: each box's confidence as a logit, and whether it passed the threshold."""

    _descriptors = staticmethod(_appearance.describe)

    def __init__(self, max_age: float) -> None:
        self._max_age = max_age
        self._tracks = np.zeros(0, TRACK)
        self._time = 0.0
        self._last_id = 0
        self._size: tuple[int, ...] | None = None
        self._scene: Floats | None = None  # the descriptor of the last whole frame

    def update(
        self, boxes: Floats, logits: Floats, strong: NDArray[np.bool_], time: float, image: Image | None
    ) -> Ids:
        if image is not None:
            self._follow_size(image.shape[:2])
        self._drop_old_tracks(time, image)
        tracks, seconds = self._tracks, time - self._time
        if len(tracks):
            _motion.predict(tracks["motion"], seconds)
        ids = np.full(len(boxes), NO_ID, np.int64)
        if not len(boxes):
            self._time = time
            return ids

        measured = _motion.measure(boxes)
        descriptors = None if image is None else self._describe(image, boxes)
        is_cut = (boxes[:, 1] <= _EDGE) | (boxes[:, 3] >= (self._size or (np.inf,))[0] - _EDGE)
        rows, columns = self._match(measured, logits, is_cut, descriptors)
        clear = logits >= _CLEAR_LOGIT
        _motion.correct(tracks["motion"], rows, measured[columns], weak=~clear[columns])
        evidence = np.clip(logits - _NEUTRAL_LOGIT, *_EVIDENCE_RANGE)
        is_apart = _stand_apart(boxes, measured, columns[tracks["id"][rows] != NO_ID])
        evidence[~is_apart & (evidence > 0)] *= _OVERLAP_SHARE
        gained = evidence[columns] * min(1, seconds / _EVIDENCE_INTERVAL)
        tracks["evidence"][rows] = np.maximum(tracks["evidence"][rows] + gained, 0)
        tracks["seconds_seen"][rows] += min(seconds, _GRACE) * (
            is_apart[columns] | (tracks["id"][rows] != NO_ID)
        )

        unexplained = strong | is_apart
        unexplained[columns] = False
        if len(born := np.flatnonzero(unexplained)):
            rows, columns = np.append(rows, len(tracks) + np.arange(len(born))), np.append(columns, born)
            self._start_tracks(measured[born], evidence[born])
        if descriptors is not None:
            learned = clear[columns] | (self._tracks["samples"][rows] == 0)
            self._remember(rows[learned], descriptors[columns[learned]], seconds)
        self._tracks["last_seen"][rows] = self._time = time
        self._confirm_tracks(rows)
        ids[columns] = self._tracks["id"][rows]
        return ids

    def _match(
        self, measured: Floats, logits: Floats, is_cut: NDArray[np.bool_], descriptors: Floats | None
    ) -> tuple[Indices, Indices]:
        tracks = self._tracks
        if not len(tracks):
            return np.empty(0, np.intp), np.empty(0, np.intp)
        near = nearest_boxes(_motion.centres(tracks["motion"]), measured[:, :2])
        is_lost = tracks["last_seen"] < self._time
        log_odds = _motion.log_likelihoods(tracks["motion"], measured[near], is_cut[near])
        log_odds += _CONFIDENCE_WEIGHT * np.minimum(logits, _SURE_LOGIT)[near]
        priors = _PRIOR_LOG_ODDS - _LOST_PENALTY * is_lost - _UNCONFIRMED_PENALTY * (tracks["id"] == NO_ID)
        log_odds += priors[:, None]
        if is_lost.any():
            limits = np.minimum(_HIDDEN_TRAVEL[0] + tracks["seconds_seen"], _HIDDEN_TRAVEL[1])
            too_far = _motion.heights_travelled(tracks["motion"], measured[near]) > limits[:, None]
            log_odds[too_far & is_lost[:, None]] = -np.inf
        if descriptors is not None:
            cosines = np.einsum(
                "td,tbd->tb", _appearance.unit_vectors(tracks["appearance"]), descriptors[near]
            )
            likeness = _APPEARANCE_WEIGHT * (cosines - _NEUTRAL_COSINE) * (tracks["samples"] > 0)[:, None]
            floors = np.where(self._time - tracks["last_seen"] > _GRACE, -np.inf, -_MAX_APPEARANCE_PENALTY)
            log_odds += np.maximum(likeness, floors[:, None])
        return best_pairs(log_odds, near, len(measured))

    def _describe(self, image: Image, boxes: Floats) -> Floats:
        """Also forgets what everybody looked like, if the light or the camera's mode has changed."""
        height, width = image.shape[:2]
        descriptors = self._descriptors(
            image, np.concatenate([boxes, [_appearance.whole_frame(height, width)]])
        )
        if self._scene is not None and descriptors[-1] @ self._scene < _SAME_LIGHT:
            self._tracks["samples"] = 0
        self._scene = descriptors[-1].copy()
        return descriptors[:-1]

    def _follow_size(self, size: tuple[int, ...]) -> None:
        if self._size not in (None, size):
            factors = np.divide(size, self._size or size)[::-1]
            _motion.rescale(self._tracks["motion"], factors)
            self._tracks["origin"] *= factors
        self._size = size

    def _drop_old_tracks(self, time: float, image: Image | None) -> None:
        tracks = self._tracks
        tentative = tracks["id"] == NO_ID
        if image is not None:
            tentative |= _motion.out_of_view(tracks["motion"], *image.shape[:2])
        # Only frames that lacked somebody count against them, so that slow sources can be tracked too.
        missed_for = self._time - tracks["last_seen"]
        old = missed_for > np.where(tentative, min(_GRACE, self._max_age), self._max_age)
        old |= time - tracks["last_seen"] > MAX_AGE
        if old.any():
            self._tracks = tracks[~old]

    def forget(self) -> None:
        self._tracks = self._tracks[:0]

    def _start_tracks(self, measured: Floats, evidence: Floats) -> None:
        born = np.zeros(len(measured), TRACK)
        born["motion"], born["evidence"], born["id"] = _motion.start(measured), evidence, NO_ID
        born["origin"] = measured[:, :2]
        self._tracks = np.concatenate([self._tracks, born])

    def _remember(self, rows: Indices, descriptors: Floats, seconds: float) -> None:
        means, samples = self._tracks["appearance"], self._tracks["samples"]
        samples[rows] += 1
        rates = np.maximum(1 / samples[rows], 1 - np.exp(-seconds / _APPEARANCE_MEMORY))
        means[rows] += rates[:, None] * (descriptors - means[rows])

    def _confirm_tracks(self, rows: Indices) -> None:
        ids = self._tracks["id"]
        for row in rows[ids[rows] == NO_ID].tolist():
            track = self._tracks[row]
            has_walked = (
                track["seconds_seen"] >= _WALK_SECONDS
                and _motion.heights_from(track["motion"], track["origin"]) >= _WALK_HEIGHTS
            )
            if track["evidence"] >= _CONFIRMED or has_walked:
                ids[row] = self._id_for(row)

    def _id_for(self, row: int) -> int:
        """That of a track just lost at this very place, as a box can change shape when people part."""
        tracks = self._tracks
        lost_for = self._time - tracks["last_seen"]
        centre = _motion.centres(tracks["motion"])[row]
        for other in np.flatnonzero(
            (tracks["id"] != NO_ID) & (lost_for > 0) & (lost_for <= _HANDOVER_SECONDS)
        ).tolist():
            both = _appearance.unit_vectors(tracks["appearance"][[row, other]])
            is_alike = not tracks["samples"][[row, other]].all() or both[0] @ both[1] >= _HANDOVER_COSINE
            if is_alike and _motion.heights_from(tracks["motion"][other], centre) < _HANDOVER_HEIGHTS:
                taken, tracks["id"][other] = int(tracks["id"][other]), NO_ID
                tracks["last_seen"][other] = -np.inf
                return taken
        self._last_id += 1
        return self._last_id


def _stand_apart(boxes: Floats, measured: Floats, taken: Indices) -> NDArray[np.bool_]:
    """Which boxes share little of themselves, or of it, with any box that somebody with an id has taken."""
    if not len(taken):
        return np.ones(len(boxes), bool)
    others, own = boxes[taken][nearest_boxes(measured[:, :2], measured[taken, :2])], boxes[:, None]
    shared = (np.minimum(own[..., 2:], others[..., 2:]) - np.maximum(own[..., :2], others[..., :2])).clip(0)
    areas = [(each[..., 2:] - each[..., :2]).prod(axis=2) for each in (own, others)]
    return np.asarray(~(shared.prod(axis=2) > _OVERLAP * np.minimum(*areas)).any(axis=1))
