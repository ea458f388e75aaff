"""What is looked for in each frame, and how the cores are shared."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np

from pvqcv.core._internal import YuvImage, thread_count
from pvqcv.detection._internal import Detections, Detector, StaticCameraDetector
from pvqcv.media._internal import Frame, Pixels

from ._area import Area, Size, bounding_rectangle, check_in_picture, placed_area, placed_shapes
from ._sequences import FrameSequence

if TYPE_CHECKING:
    from pvqcv.tracking._internal import Counting, Line, Tracker, Zone

_MAX_FRAME_WORKERS = 4  # one decoder feeds no more, and each holds a frame and its pyramid
_BLUR_RANGE = 0.3  # below the threshold: somebody left sharp is worse than a blurred post


@dataclass(frozen=True)
class Search:
    """It holds no state, and is pickled to reach Dask's workers. Shapes are as the user gave them."""

    detector: Detector
    threshold: float = 0.0
    area: Area = field(default_factory=Area)
    static_camera: bool = False
    tracker: str | None = None  # the method, if people are to be tracked
    counting: "Counting | None" = None
    start_time: datetime | None = None
    blurs: bool = False

    @property
    def lines(self) -> "tuple[Line, ...]":
        return self.counting.lines if self.counting else ()

    @property
    def zones(self) -> "tuple[Zone, ...]":
        return self.area.zones + (self.counting.zones if self.counting else ())

    @property
    def shapes(self) -> "tuple[Line | Zone, ...]":
        """Each must be in the picture."""
        return *self.lines, *self.zones

    def new_tracker(self, frame_rate: float | None = None) -> "Tracker":
        from pvqcv.tracking._internal import Tracker

        return Tracker(self.threshold, method=str(self.tracker), frame_rate=frame_rate)

    def worth_blurring(self, found: Detections) -> np.ndarray:
        return found.xyxy[found.scores >= self.threshold - _BLUR_RANGE]

    def check_size(self, first_size: Size, size: Size) -> None:
        """Raise ValueError if the shapes do not suit a picture of this size."""
        check_in_picture(placed_shapes(self.shapes, first_size, size), size[1], size[0])
        if not self.area.is_everything:
            bounding_rectangle(placed_area(self.area, first_size, size), size[1], size[0])


class SequenceSearch:
    """The search of one sequence. Several threads may call `detect` at once, unless the camera is static."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self._min_score = search.threshold - _BLUR_RANGE * search.blurs
        if search.tracker:
            self._min_score = search.new_tracker().min_score
        self._detector = StaticCameraDetector(search.detector) if search.static_camera else search.detector
        self._first_size: Size | None = None
        self._checked_size: Size | None = None

    def note_size(self, frame: Frame) -> None:
        """Call it in the frames' order. Shapes in pixels belong to the first, and follow a change of size."""
        if self._first_size is None:
            height, width = frame.detector_input.shape[:2]
            self._first_size = width, height

    def detect(self, frame: Frame) -> Detections:
        """Anamorphic video is searched as it is shown, and gets its boxes in stored pixels."""
        image = frame.detector_input
        size = width, height = image.shape[1], image.shape[0]
        first_size = self._first_size or size
        if size != self._checked_size:
            self.search.check_size(first_size, size)
            self._checked_size = size
        shown_width = max(1, round(width * frame.pixel_aspect))
        if shown_width != width:
            image = _stretched(image, shown_width)
        area, region = self.search.area, None
        if not area.is_everything:
            area = placed_area(area, first_size, size)
            left, top, right, bottom = bounding_rectangle(area, height, width)
            region = (left * shown_width / width, top, right * shown_width / width, bottom)
        found = self._detector.detect(image, self._min_score, region=region)
        if shown_width != width:
            xyxy = found.xyxy.astype(np.float64) * [width, 1, width, 1] / [shown_width, 1, shown_width, 1]
            found = replace(found, xyxy=xyxy.astype(np.float32))
        return found if area.is_everything else found[area.holds(found.xyxy)]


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
