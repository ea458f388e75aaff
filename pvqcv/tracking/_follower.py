"""A camera's way from frames to tracks: motion, then any search in the best view, then identities."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pvqcv.detection._internal import CameraView, Detections, Light

from ._arguments import Floats, Ids
from ._tracker import Shown, Tracker
from .identities._association import Image
from .motion._flow import Flow, Thumbnail, measure_flow, thumbnail
from .motion._schedule import Need, Schedule
from .motion._view_choice import ViewChoice
from .statistics._tracks import Sighting

Search = Callable[[CameraView, bool], Detections]  # in that view; and afresh, or only where it has changed
Lights = Callable[[Image], tuple[Light, ...]]


class Followed(NamedTuple):
    """In the frame's own pixels."""

    detections: Detections  # what any search has found, and the tracks that are carried without a box
    ids: Ids
    sightings: list[Sighting]
    hidden: list[int]
    is_searched: bool
    is_step: bool = True  # or the boxes are only moved on from the last one
    is_predicted: bool = False

    def scaled(self, zoom: Floats) -> list[Sighting]:
        return [
            each._replace(
                box=(np.tile(zoom, 2) * each.box).tolist(), moved=each.moved and tuple(zoom * each.moved)
            )
            for each in self.sightings
        ]


def boxes_alone(found: Detections, ids: Ids) -> Followed:
    return Followed(found, ids, list(map(Sighting, found.xyxy.tolist(), ids.tolist())), [], True)


def _keep_pace(shown: Shown, earlier: Shown, seconds: float) -> None:
    """Whoever's pixels are lost among others' is taken to go on as before, however their box jumps."""
    for row in np.flatnonzero(np.isnan(shown.moved[:, 0])).tolist():
        for velocity in earlier.velocities[earlier.keys == shown.keys[row]]:
            shown.moved[row] = seconds * velocity


class Follower:
    def __init__(self, tracker: Tracker, lights_for: Lights | None, *, carries: bool, skips: bool) -> None:
        """With `lights_for`, it tries other views. One that `carries` also gives the tracks that have no box,
        and one that `skips` searches only as often as it needs to."""
        self._tracker, self._lights_for = tracker, lights_for
        self._carries = carries and tracker._follows_pixels
        self.skips = skips and self._carries
        self.views = ViewChoice()
        self._thumbnail: Thumbnail | None = None
        self._schedule = Schedule()
        self._shown: Shown | None = None
        self._hidden: list[int] = []
        self._shape: tuple[int, ...] = ()
        self._scale: tuple[float, float] | None = None

    def follow(self, image: Image, time: float, after_outage: bool, search: Search) -> Followed:
        """A frame of a new size is always searched, and nothing is changed if that raises."""
        schedule, may_skip = self._schedule, self.skips and image.shape[:2] == self._shape
        if may_skip and schedule.passes_over(time):
            return self._from_tracks(None, time)._replace(is_step=False)
        if may_skip and schedule.is_calm(time):  # the next flow will tell the whole way
            followed = self._from_tracks(None, time)
            unmoved = [each._replace(moved=(0.0, 0.0)) for each in followed.sightings]
            return followed._replace(sightings=unmoved, hidden=self._hidden, is_predicted=True)
        latest = thumbnail(image, time) if self._tracker._follows_pixels else None
        flow = measure_flow(self._thumbnail, latest)
        news = schedule.without_clutter(flow)
        if may_skip and schedule.is_idle(news, time):
            return self._from_tracks(None, time)._replace(is_step=False)
        found, is_unexplained = None, schedule.is_unexplained(news)
        if need := schedule.need(news, time, is_unexplained) if may_skip else Need.ROUTINE:
            found = search(self.views.view, need == Need.URGENT)
            self._scale = found.confidence_scale
            self.views.note_search(found, flow)
            if flow and is_unexplained:
                found = self._in_best_view(found, image, time, flow, search)
        seconds, earlier = time - schedule.step_time, self._shown
        schedule.note_step(time, flow, found is not None, is_unexplained)
        self._thumbnail, self._shape = latest, image.shape[:2]
        ids = self._tracker._update(found, time, image, flow, after_outage)
        if self._tracker._follows_pixels:
            self._shown, schedule.demand, self._hidden = self._tracker._shown()
            if earlier and flow and not flow.is_repeat:
                _keep_pace(self._shown, earlier, seconds)
        if found is not None and not self._carries:
            return boxes_alone(found, ids)
        followed = self._from_tracks(None if found is None else (found, ids), time)
        return followed._replace(
            hidden=self._hidden, is_predicted=found is None and schedule.demand.is_trusted
        )

    def _in_best_view(
        self, found: Detections, image: Image, time: float, flow: Flow, search: Search
    ) -> Detections:
        if self._lights_for and (rival := self.views.rival(self._lights_for(image), time)):
            others = search(rival, True)
            return others if self.views.compare(rival, others, found, flow) else found
        return found

    def _from_tracks(self, searched: tuple[Detections, Ids] | None, time: float) -> Followed:
        assert self._shown
        boxes, scores, ids, keys, moved, velocities = self._shown
        if seconds := time - self._schedule.step_time:
            boxes = boxes + seconds * np.hstack([velocities, velocities])
        shifts = [None if math.isnan(x) else (x, y) for x, y in moved.tolist()]
        sightings = list(map(Sighting, boxes.tolist(), ids.tolist(), keys.tolist(), shifts))
        boxes = boxes.clip(0, self._shape[::-1] * 2)
        is_carried = (boxes[:, 2:] > boxes[:, :2]).all(axis=1)
        if searched:
            found, found_ids = searched
            is_carried &= (ids >= 0) & (ids[:, None] != found_ids).all(axis=1)
        boxes, scores, ids = boxes[is_carried], scores[is_carried], ids[is_carried]
        if searched:
            boxes, scores = np.concatenate([found.xyxy, boxes]), np.concatenate([found.scores, scores])
            ids = np.concatenate([found_ids, ids])
        order = np.argsort(-scores, kind="stable")
        both = Detections(
            boxes[order].astype(np.float32), scores[order].astype(np.float32), confidence_scale=self._scale
        )
        return Followed(both, ids[order], sightings, [], searched is not None)
