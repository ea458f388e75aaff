"""What is looked for in each frame, and how the cores are shared."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np

from pvqcv.core._internal import YuvImage, thread_count
from pvqcv.detection._internal import Detections, Detector, StaticCameraDetector
from pvqcv.media._internal import Frame, Pixels

from ._area import Area, bounding_rectangle, check_in_picture
from ._sequences import FrameSequence

if TYPE_CHECKING:
    from pvqcv.tracking._internal import Line, Tracker, Zone

_MAX_FRAME_WORKERS = 4  # one decoder feeds no more, and each holds a frame and its pyramid


@dataclass(frozen=True)
class Search:
    """It holds no state, and is pickled to reach Dask's workers."""

    detector: Detector
    threshold: float = 0.0
    area: Area = field(default_factory=Area)
    shapes: "tuple[Line | Zone, ...]" = ()  # each must be in the picture
    static_camera: bool = False
    tracker: str | None = None  # the method, if people are to be tracked
    keeps_weak: bool = False  # whether a box below the threshold is a result, if it continues a track

    def new_tracker(self) -> "Tracker | None":
        if self.tracker is None:
            return None
        from pvqcv.tracking._internal import Tracker

        return Tracker(self.threshold, method=self.tracker)

    def check_size(self, height: int, width: int) -> None:
        """Raise ValueError if the shapes do not suit a picture of this size."""
        check_in_picture(self.shapes, height, width)
        if not self.area.is_everything:
            bounding_rectangle(self.area, height, width)


class SequenceSearch:
    """The search of one sequence. Several threads may call `detect` at once, unless the camera is static."""

    def __init__(self, search: Search, is_still: bool) -> None:
        self._search, self._is_still = search, is_still
        self._tracker = search.new_tracker()
        self._min_score = search.threshold if self._tracker is None else self._tracker.min_score
        self._detector = StaticCameraDetector(search.detector) if search.static_camera else search.detector
        self._checked_size: tuple[int, ...] | None = None

    def detect(self, frame: Frame) -> Detections:
        """Anamorphic video is searched as it is shown, and gets its boxes in stored pixels."""
        image = frame.detector_input
        height, width = size = image.shape[:2]
        if size != self._checked_size:
            self._search.check_size(height, width)
            self._checked_size = size
        shown_width = max(1, round(width * frame.pixel_aspect))
        if shown_width != width:
            image = _stretched(image, shown_width)
        area, region = self._search.area, None
        if not area.is_everything:
            left, top, right, bottom = bounding_rectangle(area, height, width)
            region = (left * shown_width / width, top, right * shown_width / width, bottom)
        found = self._detector.detect(image, self._min_score, region=region)
        if shown_width != width:
            xyxy = found.xyxy.astype(np.float64) * [width, 1, width, 1] / [shown_width, 1, shown_width, 1]
            found = replace(found, xyxy=xyxy.astype(np.float32))
        return found if area.is_everything else found[area.holds(found.xyxy)]

    def track(self, found: Detections, frame: Frame) -> tuple[Detections, list[int] | None]:
        """Take the frames in order. Gives the boxes that are results, and their ids."""
        if self._tracker is None:
            return found, None
        if self._is_still:  # no second frame will come to confirm a track
            found = found[found.scores >= self._search.threshold]
            return found, list(range(1, len(found) + 1))
        ids = self._tracker.update(found, frame.time, frame.detector_input)
        kept = (found.scores >= self._search.threshold) | ((ids >= 0) & self._search.keeps_weak)
        return found[kept], ids[kept].tolist()


def _stretched(image: Pixels | YuvImage, width: int) -> Pixels | YuvImage:
    def resized(plane: Pixels, columns: int) -> Pixels:
        return np.asarray(cv2.resize(plane, (columns, len(plane))))

    if not isinstance(image, YuvImage):
        return resized(image, width)
    chroma_width = -(-width >> image.chroma_shifts[1])
    u, v = (resized(plane, chroma_width) for plane in (image.u, image.v))
    return replace(image, y=resized(image.y, width), u=u, v=v)


class Threads(NamedTuple):
    workers: int  # each searches a frame of a file; with none, the caller's thread decodes and searches
    per_frame: int


def share_threads(threads: int | None, sequences: list[FrameSequence], static_camera: bool) -> Threads:
    """Whole frames go to different cores where they can, which scales better than splitting each one."""
    total = thread_count(threads)
    if live := sum(sequence.is_live for sequence in sequences):
        return Threads(0, max(1, total // live))
    if thread_count(None) == 1 or (len(sequences) == 1 and sequences[0].is_still):
        return Threads(0, total)
    if static_camera:  # each frame needs the one before
        return Threads(1, max(1, total - 1) if threads is None else total)
    workers = max(range(1, _MAX_FRAME_WORKERS + 1), key=lambda count: (count * (total // count), count))
    return Threads(workers, total // workers)
