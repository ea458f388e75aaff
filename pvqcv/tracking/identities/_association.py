"""Reference: the default method, one assignment of boxes to tracks on motion, appearance and confidence.

Each clue adds to the log odds that a box continues a track, and only pairs above 0 can be matched. A lost
track takes part like any other. As its position grows uncertain, appearance decides among the boxes that it
can have reached.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import YuvImage

from .._arguments import MAX_AGE, NO_ID, Floats, Ids
from ..motion._flow import Flow
from . import _appearance, _kalman
from ._assignment import Indices, best_pairs, nearest_boxes
from ._carrying import Step
from ._stall import MAX_STALL, Stall
from ._tracks import TRACK, State, overlap, place_boxes

Image = NDArray[np.uint8] | YuvImage

# A logit is the log odds of a box's confidence.
MIN_LOGIT = -1.6
_LIFT, _LENIENCE = 1.6, 0.8  # where the camera's boxes are doubted: added for a box that moves, and for any
_PRIOR_LOG_ODDS = 7.1
_LOST_PENALTY = 1.0  # for a track that missed the last search
_HIDDEN_TRAVEL = 1.0, 3.0  # box heights that it may go unseen: one more for each second that it was seen
_UNCONFIRMED_PENALTY = 2.0  # lest a new track take somebody who has just come back from their old one
_CONFIDENCE_WEIGHT, _SURE_LOGIT = 0.46, 3.2
_CLEAR_LOGIT = 1.0  # a weaker box is loose, and often shows whatever hides the person
_LOOSENESS, _MIN_IOU = 10, 0.25  # times the variance of a trusted box; but it must lie where the flow says
_APPEARANCE_WEIGHT, _NEUTRAL_COSINE, _WEAK_LIKENESS = 50.0, 0.9, 0.2  # the last is a weak box's share
_MAX_APPEARANCE_PENALTY = 5.5  # less than perfect motion brings, as somebody can walk into another light
_APPEARANCE_MEMORY = 1.0  # seconds
_SAME_LIGHT = 0.9  # the cosine of two frames, below which nobody looks as they did
_SHAPE_RATE, _SURENESS_RATE, _CAMERA_RATE = 0.4, 0.3, 0.03  # of running means, for each box

# A track gets its id once its boxes and its walk have brought this much evidence, or it has gone far enough.
_CONFIRMED = 8.7
_BIRTH_LOGIT, _BIRTH_OVERLAP = 0.0, 0.6  # what a box needs to start one, with its lift; and may not have
_NEUTRAL_LOGIT, _EVIDENCE_RANGE = -0.3, (-4.4, 6.5)
_EVIDENCE_INTERVAL = 0.1  # seconds; boxes that follow sooner tell less, as they repeat the same mistakes
_OVERLAP, _OVERLAP_SHARE = 0.5, 0.3  # a box that overlaps somebody is often a part of them, or of a pair
_WALK_EVIDENCE, _TRUSTED_WALK = 25.0, 0.5  # for each box height by the flow; and its share if boxes suffice
_WALK_HEIGHTS, _WALK_SECONDS = 0.8, 0.8  # how far, and for how long seen
_HANDOVER_SECONDS, _HANDOVER_HEIGHTS, _HANDOVER_COSINE = 0.6, 0.35, 0.85
_GRACE = 0.3  # seconds that a track lasts unseen if it has no id yet, or has left the picture
_MOVING_GRACE = 1.0  # without an id, while its pixels move

# Nobody leaves by standing still. So whoever vanishes at rest is hidden, and is awaited on that spot.
_REST_HEIGHTS, _REST_SECONDS, _REST_PATIENCE = 0.2, 0.75, 4  # the last is times `max_age`
_REST_LOGIT = 0.5  # a weaker box can rest while a queue passes through it

_EDGE = 3  # pixels


class Boxes(NamedTuple):
    """What a search has found."""

    xyxy: Floats
    scores: Floats  # above the threshold
    logits: Floats


class Association:
    """Takes checked arguments."""

    _descriptors = staticmethod(_appearance.describe)

    def __init__(self, max_age: float) -> None:
        self.tracks = np.zeros(0, TRACK)
        self.state = State(time=0.0, last_search=0.0, sureness=0.0, last_key=0, last_id=0)
        self.stall = Stall(self.tracks, -np.inf)
        self._max_age = max_age
        self._size: tuple[int, ...] | None = None
        self._scene: Floats | None = None  # the descriptor of the last whole frame

    def update(self, boxes: Boxes | None, time: float, image: Image | None, flow: Flow | None) -> Ids:
        """Without `boxes`, the frame was not searched."""
        descriptors = None
        if image is not None:
            self._follow_size(image.shape[:2])
            descriptors = self._describe(image, boxes.xyxy) if boxes and len(boxes.xyxy) else None
        last_id, ids = self.state["last_id"], self._step(boxes, descriptors, flow, time)
        if self.state["last_id"] > last_id:
            self.stall.give_back_ids(self.tracks, ids, last_id, time)
        return ids

    @property
    def is_resting(self) -> NDArray[np.bool_]:
        tracks = self.tracks
        has_stood = tracks["last_seen"] - tracks["rest_since"] >= _REST_SECONDS
        return np.asarray(
            has_stood
            & (tracks["id"] != NO_ID)
            & (tracks["samples"] > 0)
            & (tracks["sureness"] >= _REST_LOGIT)
        )

    def bridge_outage(self, time: float) -> None:
        """Anybody can have come and gone, so only the tracks of those who stood still go on."""
        is_recent = time - self.tracks["last_seen"] <= MAX_STALL
        self.stall = Stall(self.tracks[is_recent & ~self.is_resting & (self.tracks["id"] != NO_ID)], time)
        self.tracks = self.tracks[self.is_resting & (time - self.tracks["last_seen"] <= MAX_AGE)]
        delay = max(time - self.state["time"] - 2 * self._max_age, 0)
        for name in ("last_seen", "rest_since"):
            self.tracks[name] += delay
        self.state["time"] = self.state["last_search"] = time

    def _step(self, boxes: Boxes | None, descriptors: Floats | None, flow: Flow | None, time: float) -> Ids:
        self._drop_old_tracks(time)
        step, ids = Step(self.tracks, self.state, flow, time), np.empty(0, np.int64)
        step.move_tracks(is_searched=boxes is not None)
        if boxes is not None:
            ids = self._take_boxes(step, boxes, descriptors)
            step = step._replace(tracks=self.tracks)
            step.release_twins()
            for track in self.tracks:
                if track["id"] != NO_ID and track["last_seen"] == track["last_moved"] == time:
                    self.state["sureness"] += _CAMERA_RATE * (track["sureness"] - self.state["sureness"])
            self.state["last_search"] = time
        self.state["time"] = time
        step.show_tracks()
        return ids

    def _take_boxes(self, step: Step, boxes: Boxes, descriptors: Floats | None) -> Ids:
        tracks, seconds = self.tracks, step.now - self.state["last_search"]
        measured, motion = _kalman.measure(boxes.xyxy), step.motion_in(boxes.xyxy)
        lifted = boxes.logits + _LIFT * motion * step.doubt
        rows, columns = self._match(step, boxes, lifted, descriptors)
        _kalman.correct(tracks["motion"], rows, measured[columns], _weakness(boxes)[columns])
        evidence = np.clip(lifted - _NEUTRAL_LOGIT, *_EVIDENCE_RANGE)
        is_apart = _stand_apart(boxes.xyxy, measured, columns[tracks["id"][rows] != NO_ID])
        evidence[~is_apart & (evidence > 0)] *= _OVERLAP_SHARE
        gained = evidence[columns] * min(1, seconds / _EVIDENCE_INTERVAL)
        tracks["evidence"][rows] = np.maximum(tracks["evidence"][rows] + gained, 0)
        tracks["seconds_seen"][rows] += min(seconds, _GRACE) * (
            is_apart[columns] | (tracks["id"][rows] != NO_ID)
        )
        tracks["last_seen"][rows] = step.now

        born = _births(step, boxes, motion, is_apart, columns)
        rows, columns = np.append(rows, len(tracks) + np.arange(len(born))), np.append(columns, born)
        self._start_tracks(measured[born], evidence[born], step.now)
        for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
            self._remember(self.tracks[row], Boxes(*(each[column] for each in boxes)), row >= len(tracks))
            if descriptors is not None and (
                boxes.logits[column] >= _CLEAR_LOGIT or not self.tracks["samples"][row]
            ):
                _learn_appearance(self.tracks[row], descriptors[column], seconds)
        place_boxes(self.tracks)
        ids = np.full(len(measured), NO_ID, np.int64)
        ids[columns] = [self._confirm(row, step) for row in rows.tolist()]
        return ids

    def _match(
        self, step: Step, boxes: Boxes, lifted: Floats, descriptors: Floats | None
    ) -> tuple[Indices, Indices]:
        tracks, xyxy, measured = self.tracks, boxes.xyxy, _kalman.measure(boxes.xyxy)
        if not (len(tracks) and len(xyxy)):
            return np.empty(0, np.intp), np.empty(0, np.intp)
        near = nearest_boxes(_kalman.centres(tracks["motion"]), measured[:, :2])
        is_cut = (xyxy[:, 1] <= _EDGE) | (xyxy[:, 3] >= (self._size or (np.inf,))[0] - _EDGE)
        looseness = 1 + (_LOOSENESS - 1) * (1 - step.trust(tracks["sureness"]))
        log_odds = _kalman.log_likelihoods(tracks["motion"], measured[near], is_cut[near], looseness)
        log_odds += _CONFIDENCE_WEIGHT * np.minimum(lifted, _SURE_LOGIT)[near]
        missed_for, is_lost = (
            self.state["last_search"] - tracks["last_seen"],
            ~(step.is_seen | step.is_carried),
        )
        priors = _PRIOR_LOG_ODDS - _LOST_PENALTY * is_lost - _UNCONFIRMED_PENALTY * (tracks["id"] == NO_ID)
        log_odds += priors[:, None]
        if descriptors is not None:
            cosines = np.einsum(
                "td,tbd->tb", _appearance.unit_vectors(tracks["appearance"]), descriptors[near]
            )
            weights = _APPEARANCE_WEIGHT * (1 - (1 - _WEAK_LIKENESS) * _weakness(boxes))[near]
            likeness = weights * (cosines - _NEUTRAL_COSINE) * (tracks["samples"] > 0)[:, None]
            log_odds += np.maximum(
                likeness, np.where(missed_for > _GRACE, -np.inf, -_MAX_APPEARANCE_PENALTY)[:, None]
            )

        reach = np.minimum(_HIDDEN_TRAVEL[0] + tracks["seconds_seen"], _HIDDEN_TRAVEL[1])
        reach[missed_for > self._max_age] = 2 * _REST_HEIGHTS
        too_far = _kalman.heights_travelled(tracks["motion"], measured[near]) > reach[:, None]
        is_weak = boxes.scores < 0
        ruled_out = is_lost[:, None] & (too_far | (is_weak & (boxes.logits < MIN_LOGIT))[near])
        ruled_out |= (is_weak & (lifted + _LENIENCE * step.doubt < MIN_LOGIT))[near]
        is_off = ~overlap(tracks["box"][:, None], xyxy[near], _MIN_IOU, by_union=True)
        ruled_out |= is_off & ~np.isnan(tracks["moved"][:, :1]) & (boxes.logits < _CLEAR_LOGIT)[near]
        rows, columns = best_pairs(np.where(ruled_out, -np.inf, log_odds), near, len(measured))
        return np.sort(rows), columns[np.argsort(rows)]

    def _describe(self, image: Image, boxes: Floats) -> Floats:
        """Also forgets what everybody looked like, if the light or the camera's mode has changed."""
        height, width = image.shape[:2]
        descriptors = self._descriptors(
            image, np.concatenate([boxes, [_appearance.whole_frame(height, width)]])
        )
        if self._scene is not None and descriptors[-1] @ self._scene < _SAME_LIGHT:
            self.tracks["samples"] = np.minimum(self.tracks["samples"], self.is_resting)
        self._scene = descriptors[-1].copy()
        return descriptors[:-1]

    def _follow_size(self, size: tuple[int, ...]) -> None:
        if self._size not in (None, size):
            factors = np.divide(size, self._size or size)[::-1]
            _kalman.rescale(self.tracks["motion"], factors)
            self.tracks["origin"] *= factors
        self._size = size

    def _drop_old_tracks(self, time: float) -> None:
        tracks = self.tracks
        patience = self._max_age * np.where(self.is_resting, _REST_PATIENCE, 1.0)
        if self._size is not None:
            patience[_kalman.out_of_view(tracks["motion"], *self._size)] = min(_GRACE, self._max_age)
        grace = np.where(tracks["last_moved"] >= self.state["time"], _MOVING_GRACE, _GRACE)
        patience = np.where(tracks["id"] == NO_ID, np.minimum(grace, self._max_age), patience)
        # Only searches that lacked somebody count against them, so that slow sources can be tracked too.
        missed_for = self.state["last_search"] - tracks["last_seen"]
        self.tracks = tracks[(missed_for <= patience) & (time - tracks["last_seen"] <= MAX_AGE)]
        _kalman.halt(self.tracks["motion"], self.is_resting & (self.tracks["is_shown"] == 0))

    def _start_tracks(self, measured: Floats, evidence: Floats, time: float) -> None:
        born = np.zeros(len(measured), TRACK)
        born["motion"], born["origin"], born["evidence"] = _kalman.start(measured), measured[:, :2], evidence
        born["moved"], born["last_moved"], born["id"] = np.nan, -np.inf, NO_ID
        born["last_seen"] = born["rest_since"] = time
        born["key"] = self.state["last_key"] + 1 + np.arange(len(born))
        self.state["last_key"] += len(born)
        self.tracks = np.concatenate([self.tracks, born])

    @staticmethod
    def _remember(track: np.void, box: Boxes, is_first: bool) -> None:
        track["shape"] += (1 if is_first else _SHAPE_RATE) * (_shape(box.xyxy) - track["shape"])
        track["sureness"] += (1 if is_first else _SURENESS_RATE) * (box.logits - track["sureness"])
        track["score"] = box.scores
        if track["id"] != NO_ID and _kalman.heights_from(track["motion"], track["origin"]) > _REST_HEIGHTS:
            track["origin"], track["rest_since"] = (
                _kalman.centres(track["motion"][None])[0],
                track["last_seen"],
            )

    def _confirm(self, row: int, step: Step) -> int:
        track = self.tracks[row]
        travel, evidence = _kalman.heights_from(track["motion"], track["origin"]), track["evidence"]
        if track["seconds_seen"] >= _EVIDENCE_INTERVAL:
            share = _TRUSTED_WALK + (1 - _TRUSTED_WALK) * step.doubt
            evidence += share * _WALK_EVIDENCE * min(travel, track["walked"])
        has_walked = track["seconds_seen"] >= _WALK_SECONDS and travel >= _WALK_HEIGHTS
        if track["id"] == NO_ID and (evidence >= _CONFIRMED or has_walked):
            track["id"] = self._id_for(row, step.now)
        return int(track["id"])

    def _id_for(self, row: int, time: float) -> int:
        """That of a track lost at this very place, just now or at rest: a box changes as people part."""
        tracks = self.tracks
        lost_for = time - tracks["last_seen"]
        centre = _kalman.centres(tracks["motion"])[row]
        for other in np.flatnonzero(
            (tracks["id"] != NO_ID) & (lost_for > 0) & ((lost_for <= _HANDOVER_SECONDS) | self.is_resting)
        ).tolist():
            both = _appearance.unit_vectors(tracks["appearance"][[row, other]])
            is_alike = not tracks["samples"][[row, other]].all() or both[0] @ both[1] >= _HANDOVER_COSINE
            if is_alike and _kalman.heights_from(tracks["motion"][other], centre) < _HANDOVER_HEIGHTS:
                taken, tracks["id"][other] = int(tracks["id"][other]), NO_ID
                tracks["last_seen"][other], tracks["is_shown"][row] = -np.inf, False  # a jump for that id
                return taken
        self.state["last_id"] += 1
        return self.state["last_id"]


def _weakness(boxes: Boxes) -> Floats:
    return np.clip((_CLEAR_LOGIT + 1 - boxes.logits) / 2, 0, 1)


def _shape(box: Floats) -> Floats:
    sides = box[2:] - box[:2]
    return np.asarray(sides / max(*sides, 1))


def _births(step: Step, boxes: Boxes, motion: Floats, is_apart: NDArray[np.bool_], taken: Indices) -> Indices:
    """The boxes that start a track. With flow, a weak one must move, and lie on nobody who is followed."""
    is_candidate = (boxes.scores >= 0) | (is_apart & (boxes.logits >= MIN_LOGIT))
    is_candidate[taken] = False
    born, followed = [], list(step.tracks["box"][step.is_seen | step.is_carried])
    for column in np.flatnonzero(is_candidate).tolist():
        logit, box = boxes.logits[column], boxes.xyxy[column]
        if step.flow and logit < _CLEAR_LOGIT:
            is_taken = overlap(np.reshape(followed, (-1, 4)), box, _BIRTH_OVERLAP).any()
            if is_taken or logit + _LIFT * motion[column] < _BIRTH_LOGIT:
                continue
        born.append(column)
        followed.append(box)
    return np.array(born, np.intp)


def _learn_appearance(track: np.void, descriptor: Floats, seconds: float) -> None:
    track["samples"] += 1
    rate = max(1 / track["samples"], 1 - np.exp(-seconds / _APPEARANCE_MEMORY))
    track["appearance"] += rate * (descriptor - track["appearance"])


def _stand_apart(boxes: Floats, measured: Floats, taken: Indices) -> NDArray[np.bool_]:
    """Which boxes share little of themselves, or of it, with any box that somebody with an id has taken."""
    if not len(taken):
        return np.ones(len(boxes), bool)
    others = boxes[taken][nearest_boxes(measured[:, :2], measured[taken, :2])]
    return np.asarray(~overlap(boxes[:, None], others, _OVERLAP).any(axis=1))
