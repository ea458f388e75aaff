"""From one camera's frames to its rows in the database, through any number of breaks. It has no thread."""

import json
import math
from collections import Counter
from typing import Any

import numpy as np

from pvqcv.media._internal import Frame, SeenFrames
from pvqcv.pipeline._internal import Footage, Pipeline, PipelineOptions, Result, check_shapes
from pvqcv.tracking._internal import Line, Size, Zone, is_in_fractions, placed

from ..config._schema import Renames, Shapes
from ..database._names import Shape, register_shapes, shapes_of
from ..database._store import Count, Store
from ._visits import MAX_BREAK, Place, Visits
from ._watch import Watch

_TYPES: dict[str, Any] = {"lines": Line, "zones": Zone, "ignore": Zone}
_STALL, _STALL_RATIO = 1.0, 3  # seconds, and times the gap before; a track may not outlast it
_SAVE_SECONDS = 10.0  # between notes of the open visits, while nothing happens


class Tally:
    """Use it from one thread at a time. `now` is always in Unix seconds, and `ticks` in monotonic ones."""

    def __init__(self, store: Store, key: str, shapes: Shapes, poll: float | None, now: float) -> None:
        self.store, self.key, self.watch = store, key, Watch(store, key, poll)
        self.size: Size | None = None  # of the pipeline's first frame, in whose pixels it counts
        self.latest: Result | None = None
        saved = json.loads(store.note(f"state {key}") or "{}")
        self.seen, self._visits = SeenFrames(**saved.get("seen", {})), Visits(key, saved.get("visits", ()))
        self._max_break, self._rate = MAX_BREAK + (poll or 0), poll and 1 / poll
        self._pipeline: Pipeline | None = None
        self._gap, self._saved_at, self._is_break = math.inf, -math.inf, True
        self._register(shapes, now)

    def totals(self, counts: Counter[tuple[str, str, str]], is_online: bool) -> dict[str, Any]:
        """Its shapes' part of `counts`, by name. A zone's occupancy is None while the camera is down."""
        summary = self.latest.counts if is_online and self.latest else None
        present = {zone["name"]: zone["occupancy"] for zone in summary["zones"]} if summary else {}
        shapes = self.shapes
        return {
            "lines": {
                each.name: {kind: counts[self.key, each.key, kind] for kind in ("in", "out")}
                for each in shapes["lines"]
            },
            "zones": {
                each.name: {
                    "entries": counts[self.key, each.key, "enter"],
                    "occupancy": present.get(each.key),
                }
                for each in shapes["zones"]
            },
        }

    def shown_shapes(self) -> Shapes:
        """By name, in fractions or in the pixels of `size`."""
        return {
            type_: {each.name: self._points(each) for each in shapes} for type_, shapes in self.shapes.items()
        }

    def set_shapes(self, shapes: Shapes, renames: Renames | None, now: float) -> None:
        """`shapes` are as the file has them."""
        zones = {each.key: each.points for each in self.shapes["zones"]}
        self._register(shapes, now, renames)
        self._is_break |= any(
            zones.get(each.key, each.points) != each.points for each in self.shapes["zones"]
        )
        if self._pipeline:
            self._pipeline.set_shapes(**self._by_key())

    def process(self, frame: Frame, options: dict[str, Any], name: str, now: float, ticks: float) -> None:
        """Raises ValueError if the shapes do not suit the picture."""
        self._record(self._visits.end_before(now - self._max_break) if self._pipeline is None else [], now)
        before = self.latest if self._pipeline else None
        pipeline = self._pipeline or self._started(frame, options, name, now)
        self.latest = result = pipeline.process(frame, frame.time)
        gap = frame.time - before.time if before else math.inf
        if (since := result._marks.frozen_since) is not None:
            self.watch.saw_frozen_frame(now - (frame.time - since), now, ticks)
            self._is_break = True
            if not result.events:
                return
        is_break = self._is_break or gap > max(_STALL, _STALL_RATIO * self._gap)
        self._gap, self._is_break = gap, since is not None
        counts = self._visits.update(
            result.events, self._places, frame.time, now, math.inf if is_break else gap
        )
        with self.store.together:
            self._record(counts, now)
            if since is None:
                self.watch.saw_frame(gap, now, ticks, bool(self.shapes["lines"]))

    def lose_tracks(self) -> None:
        """The next frame may have any time and size."""
        self._pipeline, self._is_break = None, True
        self._visits.lose_tracks()

    def end_visits(self, now: float) -> None:
        self.lose_tracks()
        self._record(self._visits.end_before(math.inf), now)

    def check_silence(self, now: float, ticks: float) -> None:
        """Nobody stays for ever in front of a camera that is down."""
        if self._visits and self.watch.silence(ticks) > (MAX_BREAK if self._pipeline else 0):
            self.lose_tracks()
            self._record(self._visits.end_before(now - self._max_break), now)

    def close(self, now: float, is_last: bool = True) -> None:
        with self.store.together:
            self._save(now)
            for count in self._visits.exits() if is_last else ():
                self.store.add(count, is_provisional=True)

    def _register(self, shapes: Shapes, now: float, renames: Renames | None = None) -> None:
        register_shapes(self.store, self.key, shapes, self.size, now, renames)
        rows = {(each.type, each.name): each for each in shapes_of(self.store, self.key)}
        self._written = shapes
        self.shapes = {type_: [rows[type_, name] for name in named] for type_, named in shapes.items()}

    def _points(self, shape: Shape) -> list[float]:
        numbers: list[float] = json.loads(shape.points or "[]")
        if not (self.size and shape.width and shape.height):
            return numbers
        given, drawn_on = _TYPES[shape.type](numbers), (shape.width, shape.height)
        if is_in_fractions(given) or drawn_on == self.size:
            return numbers
        return np.ravel(placed(given, drawn_on, self.size).points).tolist()

    def _by_key(self) -> Shapes:
        """So a rename is nothing to the pipeline."""
        return {type_: {each.key: self._points(each) for each in some} for type_, some in self.shapes.items()}

    def _started(self, frame: Frame, options: dict[str, Any], name: str, now: float) -> Pipeline:
        height, width = frame.detector_input.shape[:2]
        self.size = size = width, height
        check_shapes(PipelineOptions.of(**self.shown_shapes()), size, size)
        self._register(self._written, now)  # those that are new learn the size that they were meant for
        arguments: dict[str, Any] = options | self._by_key()
        self._pipeline = Pipeline(**arguments, _footage=Footage(name, frame_rate=self._rate))
        return self._pipeline

    def _places(self) -> dict[int, Place]:
        result = self.latest
        assert result and result._frame and result.ids is not None
        boxes, size = result.detections.xyxy, result._frame.detector_input.shape[1::-1]
        return dict(
            zip(result.ids.tolist(), ((boxes[:, :2] + boxes[:, 2:]) / 2 / size).tolist(), strict=True)
        )

    def _record(self, counts: list[Count], now: float) -> None:
        """With the state that they leave, so that a restart repeats none of them."""
        if counts or (self._visits and abs(now - self._saved_at) > _SAVE_SECONDS):
            with self.store.together:
                for count in counts:
                    self.store.add(count)
                self._save(now)

    def _save(self, now: float) -> None:
        state = {"visits": self._visits.as_json(), "seen": self.seen.as_json()}
        self.store.set_note(f"state {self.key}", json.dumps(state, separators=(",", ":")))
        self._saved_at = now


def end_visits_of_others(store: Store, keys: set[str]) -> None:
    """Of the cameras that are no longer there."""
    for key, *_ in store.rows("cameras"):
        if key not in keys and (state := json.loads(store.note(f"state {key}") or "{}")).get("visits"):
            with store.together:
                for count in Visits(key, state["visits"]).exits():
                    store.add(count)
                store.set_note(f"state {key}", json.dumps(state | {"visits": []}))
