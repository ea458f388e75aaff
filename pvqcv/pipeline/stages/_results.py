"""What a run gives: a result for each frame, and the end of each source."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import PERSON, Detections
from pvqcv.media._internal import Frame, Pixels, Source

from ._sequences import FrameSequence

if TYPE_CHECKING:
    from pvqcv.tracking._internal import Event


class Totals(NamedTuple):
    """Of a sequence that was counted."""

    summary: dict[str, Any]
    timeline: dict[str, Any]
    last_index: int
    last_events: "list[Event]"  # the exits of those who were still in a zone
    remarks: list[str]


@dataclass(eq=False)
class Marks:
    """What drawing needs besides the results themselves."""

    class_name: str = PERSON
    trails: dict[int, Any] = field(default_factory=dict)
    hidden: Any = ()  # the boxes to blur, among them weak ones and those of short gaps
    first_size: tuple[int, int] | None = None  # of the frame in whose pixels the counts' shapes are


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
        Seconds since the source's first frame.
    detections : Detections
        The n boxes, best first.
    ids : ndarray of int64, shape (n,), or None
        From `track`: each box's id, or -1 while it has none.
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
    events: "list[Event]" = field(default_factory=list)
    counts: dict[str, Any] | None = None
    _frame: Frame | None = field(default=None, repr=False)
    _marks: Marks = field(default_factory=Marks, repr=False)

    @property
    def image(self) -> Pixels:
        """The upright frame, in BGR. A video's is converted only when it is first asked for."""
        if self._frame is None:
            raise ValueError("the frames of a run on a cluster stay on its workers; use `output` there")
        return self._frame.image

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
        from pvqcv.media._internal import blur_boxes, draw_boxes

        marks, found = self._marks, self.detections
        image = blur_boxes(self.image, marks.hidden) if blur else self.image
        if self.ids is None:
            return draw_boxes(image, found.xyxy, found.scores)
        from pvqcv.tracking._internal import draw_tracks, points_of

        counts = self.counts
        if counts and marks.first_size:
            zoom = np.divide(image.shape[1::-1], marks.first_size)
            counts = counts | {
                kind: [each | {"points": each["points"] * zoom} for each in counts[kind]]
                for kind in ("lines", "zones")
            }
        trails = {person: points_of(path) for person, path in marks.trails.items()}
        return draw_tracks(image, found, self.ids, trails, counts, class_name=marks.class_name)


@dataclass(eq=False, kw_only=True)
class FrameResult(Result):
    """A result with its place in the run. One object passes through every stage, which fills in its part."""

    sequence: FrameSequence = field(repr=False)
    input: Source = field(repr=False)
    detect_seconds: float = field(default=0.0, repr=False)
    finish: Callable[[], Totals | None] | None = field(default=None, repr=False)  # if the run ends here

    @property
    def frame(self) -> Frame | None:
        return self._frame

    def __reduce__(self) -> tuple[type[Result], tuple[Any, ...]]:
        """A copy is a plain result, since the run holds threads and open files."""
        return Result, tuple(getattr(self, each.name) for each in fields(Result))


class SourceEnd(NamedTuple):
    """Follows a source's last result."""

    sequence: FrameSequence
    source: Source
    error: Exception | None = None
    totals: Totals | None = None  # of a counted sequence that ends here

    @property
    def ends_sequence(self) -> bool:
        return self.source is self.sequence.sources[-1]
