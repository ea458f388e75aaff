"""The stage that tracks and counts one sequence. It takes the frames in order, on one thread."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from pvqcv.tracking._internal import Event, Follower

from ._results import FrameResult, Totals
from ._search import Search
from ._sequences import FrameSequence


class Tally:
    def __init__(self, search: Search, sequence: FrameSequence, notify: Callable[[str], None]) -> None:
        self._search, self._sequence, self._notify = search, sequence, notify
        self._follower: Follower | None = None
        self._frames = self._frames_with_boxes = self._index = 0
        self._time, self._has_warned = 0.0, False

    def add(self, result: FrameResult) -> None:
        """Give the result its ids and events, and leave it only the boxes that are results."""
        assert result.frame is not None
        search, sequence, image = self._search, self._sequence, result.frame.detector_input
        if self._follower is None:
            tracker = search.new_tracker(None if sequence.is_live else float(sequence.frame_rate))
            self._follower = Follower(tracker, search.counting, (image.shape[1], image.shape[0]))
        everything = found = result.detections
        if sequence.is_still:
            found = found[found.scores >= search.threshold]
        followed = self._follower.update(found, result.time, image, is_still=sequence.is_still)
        kept = found.scores >= search.threshold
        self._frames, self._index, self._time = self._frames + 1, result.index, result.time
        self._frames_with_boxes += bool(kept.any())
        marks, is_tracked = result._marks, followed.ids >= 0
        marks.hidden = [*search.worth_blurring(everything), *found.xyxy[is_tracked], *followed.unseen]
        marks.trails, marks.first_size = followed.trails, self._follower.size
        if search.counting:
            kept |= is_tracked
        result.detections, result.ids = found[kept], np.asarray(followed.ids[kept], np.int64)
        result.events, result.counts, result.finish = (
            self._dated(followed.events),
            followed.counts,
            self.finish,
        )
        if search.counting and not self._has_warned and self._follower.is_too_slow:
            self._has_warned = True
            self._notify(
                f"{sequence.name}: under 3 frames a second are searched, so crossings will be missed"
            )

    def finish(self) -> Totals | None:
        """None if nothing is counted, or no frame came."""
        if not (counter := self._follower and self._follower.counter):
            return None
        summary = {"source": self._sequence.name, "frames": self._frames, **counter.summary()}
        remarks = []
        if not summary["people"] and 2 * self._frames_with_boxes > self._frames:
            remarks.append(
                f"{self._sequence.name}: boxes were found, but none could be followed from frame to frame; "
                "`detect` suits photos that are no sequence"
            )
        return Totals(summary, counter.timeline(), self._index, self._dated(counter.finish()), remarks)

    def _dated(self, events: list[Event]) -> list[Event]:
        start = self._search.start_time
        if not events or (start is None and not self._sequence.is_live):
            return events
        if start is None:
            now = datetime.now().astimezone()
        elif start.tzinfo is None:  # local time, whose offset can change within a recording
            now = (start.astimezone() + timedelta(seconds=self._time)).astimezone()
        else:
            now = start + timedelta(seconds=self._time)
        return [replace(event, datetime=now) for event in events]
