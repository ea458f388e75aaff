"""ByteTrack and OC-SORT from the `trackers` package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import Detections

from .._arguments import NO_ID, Floats, Ids
from ._association import MIN_LOGIT, Boxes

_BUFFER_RATE = 30  # `lost_track_buffer` counts frames at this rate, whatever the video's
_THRESHOLD = 0.5  # the confidence from which a box can start a track


class LibraryTracker:
    def __init__(self, method: str, max_age: float, frame_rate: float | None) -> None:
        try:
            import trackers  # noqa: F401
        except ImportError as error:
            raise ImportError(
                f"the method {method} needs the `track` extra: pip install 'pvqcv[track]' ({error})"
            ) from error
        self._method, self._buffer = method, round(max_age * _BUFFER_RATE)
        self._tracker = None if frame_rate is None else self._new_tracker(frame_rate)
        self._first_frame: tuple[Any, float] | None = None  # waits here until the second tells the rate

    def _new_tracker(self, frame_rate: float) -> Any:
        """Its motion model counts in frames, so it needs their true rate."""
        import trackers

        if self._method == "ocsort":
            return trackers.OCSORTTracker(self._buffer, frame_rate, high_conf_det_threshold=_THRESHOLD)
        return trackers.ByteTrackTracker(
            self._buffer,
            frame_rate,
            track_activation_threshold=_THRESHOLD,
            high_conf_det_threshold=_THRESHOLD,
        )

    def update(self, found: Boxes, time: float) -> Ids:
        usable = (found.scores >= 0) | (found.logits >= MIN_LOGIT)
        ids = np.full(len(usable), NO_ID, np.int64)
        ids[usable] = self._update(found.xyxy[usable], found.logits[usable], found.scores[usable] >= 0, time)
        return ids

    def _update(self, boxes: Floats, logits: Floats, strong: NDArray[np.bool_], time: float) -> Ids:
        # The user's threshold decides which boxes are strong, also where its confidence is not a half.
        logits = np.where(strong, np.maximum(logits, 1e-3), np.minimum(logits, -1e-3))
        given = Detections(boxes.astype(np.float32), logits.astype(np.float32)).to_supervision()
        given.data["row"] = np.arange(len(boxes))  # the boxes come back in another order
        ids = np.full(len(boxes), NO_ID, np.int64)
        if self._tracker is None:
            if self._first_frame is None or time == self._first_frame[1]:
                self._first_frame = given, time
                return ids
            first, first_time = self._first_frame
            self._tracker, self._first_frame = self._new_tracker(1 / (time - first_time)), None
            self._tracker.update(first, timestamp=first_time)
        if len(tracked := self._tracker.update(given, timestamp=time)):
            ids[tracked.data["row"]] = np.where(tracked.tracker_id < 0, NO_ID, tracked.tracker_id + 1)
        return ids
