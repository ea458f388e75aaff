"""Reference: moving the tracks on to the next frame, by their filters and by the flow of their pixels.

Where the detector is sure, its boxes give the best velocity, and flow is misled by whoever passes in front.
Where its boxes are weak, loose and few, as from above, the pixels know better. `trust` weighs the two.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._arguments import NO_ID, Floats
from ..motion._box_flow import box_flow
from ..motion._flow import Flow
from . import _kalman
from ._tracks import State, overlap, place_boxes

TRUSTED_LOGIT = 1.2  # from which boxes alone steer a track
_INSET = 0.2  # of each side of a box, which is mostly background
_MIN_MOVING, _FULL_MOVING = 0.15, 0.5  # shares of a box's cells
_CARRY_SECONDS = 1.5  # without a box; by then flow has drifted off the person
# Somebody who may be hidden follows only the cells that keep their own pace.
_SETTLED_SECONDS = 0.5  # seen, before that pace is known
_COVERED_SHARE, _COVERING_LOGIT = 0.1, 1.0
_AGREEING_SPEED, _MIN_AGREEING = 0.5, 0.5  # box heights a second, and the share of the cells
_TWIN_OVERLAP = 0.5


class Step(NamedTuple):
    """The tracks on their way from the time of `state` to `now`."""

    tracks: np.ndarray
    state: State
    flow: Flow | None
    now: float

    def trust(self, sureness: Any) -> Any:
        """In the boxes over the flow, from 0 to 1. It is the mean of a track's and of the camera's."""
        if self.flow is None:
            return np.ones_like(sureness)
        return np.clip((sureness + self.state["sureness"]) / 2 / TRUSTED_LOGIT, 0, 1)

    @property
    def doubt(self) -> float:
        """How little the camera's boxes are trusted."""
        return 1 - float(self.trust(self.state["sureness"]))

    @property
    def is_seen(self) -> np.ndarray:
        return self.tracks["last_seen"] >= self.state["last_search"]

    @property
    def is_carried(self) -> np.ndarray:
        is_recent = self.now - self.tracks["last_seen"] <= _CARRY_SECONDS
        return is_recent & (self.tracks["last_moved"] >= self.state["time"])

    def motion_in(self, boxes: Floats) -> Floats:
        """From 0 to 1."""
        shares = [box_flow(self.flow, box, _INSET)[0] if self.flow else 0 for box in boxes]
        return np.minimum(np.divide(shares, _FULL_MOVING), 1)

    def move_tracks(self, is_searched: bool) -> None:
        tracks, flow, seconds = self.tracks, self.flow, self.now - self.state["time"]
        carried = tracks["motion"].copy()
        tracks["moved"] = np.nan
        _kalman.predict(tracks["motion"], seconds)
        if flow and seconds > 0:
            _kalman.centres(tracks["motion"])[:] += flow.sway
            for row in np.flatnonzero(
                self.is_seen | (self.now - tracks["last_seen"] <= _CARRY_SECONDS)
            ).tolist():
                if (shift := self._follow(row, flow, carried[row], seconds)) is not None:
                    _kalman.carry(carried[row], shift, np.array(flow.sway), seconds)
                    # Whoever's pixels are still has stopped, and no box is there to say so.
                    has_stopped = not is_searched and (flow.is_repeat or tracks["last_moved"][row] < self.now)
                    # A few boxes give no pace yet, and a quick walker would leave a still track behind.
                    is_new = tracks["seconds_seen"][row] < _SETTLED_SECONDS and not self._may_be_hidden(row)
                    share = 1 if has_stopped or is_new else 1 - self.trust(tracks["sureness"][row])
                    tracks["motion"][row] += share * (carried[row] - tracks["motion"][row])
        place_boxes(tracks)

    def release_twins(self) -> None:
        """A track without a box, that lies on somebody who has one, would ride along and count them twice."""
        tracks = self.tracks
        found = tracks["box"][(tracks["last_seen"] == self.now) & (tracks["id"] != NO_ID)]
        for row in np.flatnonzero((tracks["last_seen"] < self.now) & (tracks["last_moved"] == self.now)):
            if overlap(tracks["box"][row], found, _TWIN_OVERLAP).any():
                tracks["last_moved"][row] = -np.inf

    def show_tracks(self) -> None:
        self.tracks["moved"][self.tracks["is_shown"] == 0] = np.nan
        self.tracks["is_shown"] = self.is_seen | self.is_carried

    def _follow(self, row: int, flow: Flow, motion: Floats, seconds: float) -> Floats | None:
        """How the pixels moved this person, or None if they cannot tell."""
        track, size = self.tracks[row], float(_kalman.sizes(motion))
        if flow.is_repeat:
            track["last_moved"] = self.now if self.is_carried[row] else track["last_moved"]
            return np.zeros(2)
        if track["seconds_seen"] >= _SETTLED_SECONDS and self._may_be_hidden(row):
            pace = _kalman.velocities(motion) * seconds, _AGREEING_SPEED * size * seconds
            moving, shift = box_flow(flow, track["box"], _INSET, pace)
            if moving < _MIN_AGREEING:
                return None
        else:
            moving, shift = box_flow(flow, track["box"], _INSET)
            if moving < _MIN_MOVING:  # plain clothes show their motion only at their edges
                moving, shift = box_flow(flow, track["box"], 0)
        if moving >= _MIN_MOVING:
            track["last_moved"] = self.now
        elif self.is_seen[row]:
            shift = np.zeros(2)
        else:
            return None
        track["moved"] = shift
        track["walked"] += math.hypot(*shift) / size
        return shift

    def _may_be_hidden(self, row: int) -> bool:
        """The detector has lost somebody whom it saw well, or somebody clear overlaps them."""
        tracks = self.tracks
        others = self.is_seen & (tracks["id"] != NO_ID) & (tracks["sureness"] >= _COVERING_LOGIT)
        others[row] = False
        is_lost = not self.is_seen[row] and tracks["sureness"][row] >= 0
        return bool(is_lost or overlap(tracks["box"][others], tracks["box"][row], _COVERED_SHARE).any())
