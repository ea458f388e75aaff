"""What a pipeline gives for each frame."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import opencv_advice

with opencv_advice():
    from pvqcv.detection._internal import PERSON, Detections
    from pvqcv.media._internal import Frame, Pixels, blur_boxes, draw_boxes
    from pvqcv.tracking import _internal as tracking


@dataclass(eq=False)
class Marks:
    """What drawing and writing need besides the results themselves, in the pixels of the first frame."""

    class_name: str = PERSON
    first_size: tuple[int, int] | None = None
    trails: dict[int, Any] = field(default_factory=dict)
    covered: list[list[float]] = field(default_factory=list)  # to blur: weak boxes and short gaps too
    search: Callable[[], Detections] | None = None  # of all of a frame that had no search, or one of a part
    pages: dict[str, Pixels] = field(default_factory=dict)  # of statistics, that this frame has filled
    sight: tracking.Sight | None = None  # what statistics read, if this frame counts
    search_seconds: float = 0.0
    frozen_since: float | None = None  # in a count, the time from which the picture is known to be frozen

    @property
    def is_frozen(self) -> bool:
        return self.frozen_since is not None

    def all_covered(self, frame_size: tuple[int, int]) -> list[list[float]]:
        if self.search:
            zoom = np.divide(self.first_size or 0, frame_size)
            self.covered, self.search = self.covered + (self.search().xyxy * np.tile(zoom, 2)).tolist(), None
        return self.covered


@dataclass(eq=False)
class Result:
    """What was found in one frame.

    Attributes
    ----------
    source : str
        The name of the file, camera or stream, without any password.
    index : int
        The frame's number, from 0. Frames that were skipped or dropped leave gaps.
    time : float
        Seconds since the source's first frame, or the time that was given with it.
    detections : Detections
        The n boxes, best first.
    ids : ndarray of int64, shape (n,), or None
        Each box's id, or -1 while it has none. `detect` gives no ids.
    events : list of pvqcv.tracking.Event
        The crossings, entries and exits of this frame.
    counts : dict or None
        If lines or zones are counted, the totals so far, as `Counter.summary` gives them.
    """

    source: str
    index: int
    time: float
    detections: Detections
    ids: NDArray[np.int64] | None = None
    events: "list[tracking.Event]" = field(default_factory=list)
    counts: dict[str, Any] | None = None
    _frame: Frame | None = field(default=None, repr=False)
    _marks: Marks = field(default_factory=Marks, repr=False)

    @property
    def image(self) -> Pixels:
        """The upright frame, in BGR. A video's is converted only when it is first asked for."""
        if self._frame is None:
            raise ValueError("the frames of a run on a cluster stay on its workers; use `output` there")
        return self._frame.image

    def _blurred(self) -> Pixels:
        height, width = self.image.shape[:2]
        zoom = np.divide(size := (width, height), self._marks.first_size or size)
        return blur_boxes(self.image, np.reshape(self._marks.all_covered(size), (-1, 4)) * np.tile(zoom, 2))

    def draw(self, *, blur: bool = False) -> Pixels:
        """Draw the boxes, and any tracks, shapes and counts, as the commands do.

        Parameters
        ----------
        blur : bool, default False
            Blur everybody who was found. From `track`, that includes weak boxes and short gaps.

        Returns
        -------
        ndarray of uint8, shape (height, width, 3)
            A BGR copy of `image`.
        """
        marks, found, image = self._marks, self.detections, self._blurred() if blur else self.image
        zoom = np.divide(image.shape[1::-1], marks.first_size or image.shape[1::-1])
        if self.ids is None:
            return draw_boxes(image, found.xyxy, found.scores)
        counts = self.counts and self.counts | {
            kind: [each | {"points": each["points"] * zoom} for each in self.counts[kind]]
            for kind in ("lines", "zones")
        }
        trails = {person: tracking.points_of(path) * zoom for person, path in marks.trails.items()}
        return tracking.draw_tracks(image, found, self.ids, trails, counts, class_name=marks.class_name)
