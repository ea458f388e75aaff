"""ByteTrack and OC-SORT from the `trackers` package, behind the interface of `Association`."""

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import Detections

from ._arguments import NO_ID, Floats, Ids

_BUFFER_RATE = 30  # `lost_track_buffer` counts frames at this rate, whatever the video's
_THRESHOLD = 0.5  # the confidence from which a box can start a track


class LibraryTracker:
    def __init__(self, method: str, max_age: float) -> None:
        try:
            import trackers
        except ImportError as error:
            raise ImportError(
                f"the method {method} needs the `track` extra: pip install 'pvqcv[track]' ({error})"
            ) from error
        buffer = round(max_age * _BUFFER_RATE)
        if method == "bytetrack":
            self._tracker = trackers.ByteTrackTracker(
                buffer, track_activation_threshold=_THRESHOLD, high_conf_det_threshold=_THRESHOLD
            )
        else:
            self._tracker = trackers.OCSORTTracker(buffer, high_conf_det_threshold=_THRESHOLD)

    def update(
        self, boxes: Floats, logits: Floats, strong: NDArray[np.bool_], time: float, image: object
    ) -> Ids:
        # The user's threshold decides which boxes are strong, also where its confidence is not a half.
        logits = np.where(strong, np.maximum(logits, 1e-3), np.minimum(logits, -1e-3))
        given = Detections(boxes.astype(np.float32), logits.astype(np.float32)).to_supervision()
        given.data["row"] = np.arange(len(boxes))  # the boxes come back in another order
        tracked = self._tracker.update(given, timestamp=time)
        ids = np.full(len(boxes), NO_ID, np.int64)
        if len(tracked):
            ids[tracked.data["row"]] = np.where(tracked.tracker_id < 0, NO_ID, tracked.tracker_id + 1)
        return ids
