"""All that is known about one camera."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from pvqcv.core._internal import opencv_advice

with opencv_advice():
    from pvqcv.detection._internal import Detections, checked_image
    from pvqcv.media._internal import Frame, Pixels, bgr_copy, retimed
    from pvqcv.tracking import _internal as tracking

    from ._options import PipelineOptions
    from ._result import Marks, Result
    from .search._area import check_shapes
    from .search._frame_search import Found, FrameSearch, size_of

Shapes = Mapping[str, Any] | Iterable[Any]

_BLUR_RANGE = 0.3  # below the threshold: somebody left sharp is worse than a blurred post
_MAX_INTERVAL = 0.45  # seconds between frames, beyond which crossings go missing


class Footage(NamedTuple):
    """What a run knows of the frames that it will give."""

    name: str = "camera"
    is_live: bool = False
    is_still: bool = False
    frame_rate: float | None = None
    notify: Callable[[str], None] = logging.getLogger("pvqcv").warning


class Pipeline:
    """Finds, follows and counts the people of one camera, frame by frame. It opens no file or socket.

    Use it from one thread at a time. Its memory does not grow with the video.

    Parameters
    ----------
    lines, zones : mapping or list
        Names and their shapes, or a list of shapes, which then go by their numbers from 1. A line is
        [x1, y1, x2, y2], and a zone [x1, y1, x2, y2, x3, y3, ...]: in pixels of the first frame, or in
        fractions of the frame if all of one's numbers lie within 0 to 1. Across a line that is drawn
        downwards, "in" is from left to right.
    detector : Detector or callable, optional
        In place of `model`. Any function will do that takes a BGR image and gives `(xyxy, confidence)`, with
        confidences from 0 to 1, or supervision's `Detections`. It is called once for each frame, and
        `threshold` is then a confidence, 0.4 if not given.
    **options
        Those of `pvqcv count` that concern one camera, with underscores: `model`, `threshold`, `min_height`,
        `max_height`, `static_camera`, `ignore`, `anchor`, `tracker`, `start_time`, `threads` and `blur`.
        `class_name` is what drawings call the objects. `pictures` lists those that `picture` is to give.

    Raises
    ------
    TypeError, ValueError, OSError
        For a wrong shape or option, or a model that cannot be loaded.

    Examples
    --------
    >>> import pvqcv
    >>> pipeline = pvqcv.Pipeline(lines={"door": [0.5, 0, 0.5, 1]})
    >>> frames = pvqcv.media.read_video("data/street.mp4")
    >>> results = [pipeline.process(frame.image, frame.time) for frame in frames]
    >>> sorted((event.shape, event.kind) for result in results for event in result.events)
    [('door', 'in'), ('door', 'out')]
    """

    def __init__(
        self,
        lines: Shapes = (),
        zones: Shapes = (),
        detector: Any = None,
        *,
        _footage: Footage = Footage(),  # noqa: B008
        **options: Any,
    ) -> None:
        self._options = given = PipelineOptions.of(lines=lines, zones=zones, detector=detector, **options)
        if unknown := set(given.pictures) - tracking.PICTURES.keys():
            raise ValueError(
                f"pictures must be a list of {', '.join(tracking.PICTURES)}; got {min(unknown)!r}"
            )
        self._footage, self._search, self._clock = _footage, FrameSearch(given), tracking.Clock()
        self._min_score = self._search.threshold - _BLUR_RANGE * given.blur
        if given.task != "detect":
            rate = _footage.frame_rate
            self._tracker = tracking.Tracker(self._search.threshold, method=given.tracker, frame_rate=rate)
            self._trails, self._cover = tracking.Trails(), tracking.Cover()
            self._min_score = self._tracker.min_score
        self._size: tracking.Size | None = None  # of the first frame, in whose pixels all is counted
        self._counter: tracking.Counter | None = None
        self._pictures: dict[str, tracking.PictureStatistic] = {}
        self._waiting: list[tracking.Event] = []
        self._index, self._frames, self._frames_with_boxes = -1, 0, 0
        self._has_warned = False

    def process(self, image: Pixels | Frame, time: float) -> Result:
        """Take the camera's next frame.

        Parameters
        ----------
        image : ndarray of uint8, or pvqcv.media.Frame
            Grey, BGR or BGRA; it is copied. If its size changes, shapes and tracks are scaled with it.
        time : float
            In seconds, from any origin. Frames need not be evenly spaced.

        Returns
        -------
        Result

        Raises
        ------
        TypeError, ValueError
            If the image is malformed, `time` goes back, a shape lies outside the picture, or the detector
            gives something else than boxes. The pipeline is then as it was.
        """
        time = self._clock.checked(time)
        if isinstance(image, Frame):
            return self._process(retimed(image, image.index, time))
        return self._process(Frame(bgr_copy(checked_image(image)), self._index + 1, time))

    def set_shapes(
        self, lines: Shapes | None = None, zones: Shapes | None = None, ignore: Shapes | None = None
    ) -> None:
        """Change the shapes under way. Tracks go on, and so do the totals and visits of unchanged shapes.

        The exits from a zone that is moved or removed come with the next result, or from `close`.

        Parameters
        ----------
        lines, zones, ignore : mapping or list, optional
            All shapes of that kind, as the pipeline takes them. A kind that is not given stays as it is.

        Raises
        ------
        TypeError, ValueError
            If a shape is malformed or lies outside the picture. Nothing is changed then.
        """
        given: dict[str, Any] = {"lines": lines, "zones": zones, "ignore": ignore}
        options = replace(self._options, **{kind: each for kind, each in given.items() if each is not None})
        if self._size:
            check_shapes(options, self._size, self._size)
        self._options = self._search.options = options
        if self._counter:
            self._waiting += self._stamped(self._counter._set_shapes(options.lines, options.zones))

    def close(self) -> list[tracking.Event]:
        """End the visits that are still open.

        Returns
        -------
        list of pvqcv.tracking.Event
            An "exit" for each, at the time of the last frame.
        """
        events, self._waiting = self._waiting, []
        return events + self._stamped(self._counter.finish() if self._counter else [])

    def picture(self, name: str) -> Pixels | None:
        """Draw a statistic of the frames so far.

        Parameters
        ----------
        name : {"heatmap"}
            One of the pipeline's `pictures`.

        Returns
        -------
        ndarray of uint8, shape (height, width, 3), or None
            In BGR. There is none before the first frame.

        Raises
        ------
        ValueError
            If the pipeline was made without it.
        """
        if name not in self._options.pictures:
            raise ValueError(f"the pipeline keeps no {name}; make it with pictures=[{name!r}]")
        return self._pictures[name].picture(self._footage.name) if self._pictures else None

    def _search_ahead(self, frame: Frame) -> Found | None:
        """The part of `_process` that another thread can do early. It changes nothing."""
        return self._search.find(frame, self._size, self._min_score) if self._search.is_stateless else None

    def _process(self, frame: Frame, found: Found | None = None) -> Result:
        if found is None or found.first_size != (self._size or size_of(frame)):
            found = self._search.find(frame, self._size, self._min_score)
        # Nothing fails from here on.
        if self._size is None:
            self._begin(found.first_size)
        boxes, threshold, after_outage = (
            found.detections,
            self._search.threshold,
            self._clock.advance(frame.time),
        )
        self._index, self._frames = frame.index, self._frames + 1
        kept = boxes.scores >= threshold
        self._frames_with_boxes += bool(kept.any())
        marks = Marks(self._search.class_name, found.first_size, search_seconds=found.seconds)
        marks.covered = self._in_first_frame(boxes.xyxy[boxes.scores >= threshold - _BLUR_RANGE], frame)
        result = Result(self._footage.name, frame.index, frame.time, boxes[kept], _frame=frame, _marks=marks)
        if self._options.task != "detect":
            self._follow(result, frame, boxes[kept] if self._footage.is_still else boxes, after_outage)
        return result

    def _begin(self, size: tracking.Size) -> None:
        self._size, options = size, self._options
        if options.task == "count":
            self._counter = tracking.Counter(options.lines, options.zones, anchor=options.anchor, size=size)
            settings = size, tracking.ANCHORS[options.anchor], options.blur
            self._pictures = {name: tracking.PICTURES[name](*settings) for name in options.pictures}

    def _follow(self, result: Result, frame: Frame, found: Detections, after_outage: bool) -> None:
        boxes, marks = found.xyxy.astype(np.float64), result._marks
        if self._footage.is_still:  # no second frame could confirm a track
            ids = np.arange(1, len(found) + 1)
        else:
            ids = self._tracker._update(found, boxes, frame.time, frame.detector_input, after_outage)
        tracks = tracking.Tracks(frame.time, self._in_first_frame(boxes, frame), ids.tolist(), after_outage)
        marks.trails = self._trails._update(tracks.boxes, tracks.ids, tracks.time)
        marks.covered += self._cover.update(tracks)
        kept = found.scores >= self._search.threshold
        if self._counter:
            kept |= ids >= 0
            result.events, self._waiting = self._waiting + self._stamped(self._counter._update(tracks)), []
            result.counts = self._counter.summary()
            sight = tracking.Sight(frame, tracks, self._counter.lines, result.events, marks.covered)
            pages = ((name, each.update(sight)) for name, each in self._pictures.items())
            marks.pages = {name: page for name, page in pages if page is not None}
            self._warn_if_slow()
        result.detections, result.ids = found[kept], ids[kept]

    def _in_first_frame(self, boxes: np.ndarray, frame: Frame) -> list[list[float]]:
        size = size_of(frame)
        return (
            boxes if size == self._size else boxes * np.tile(np.divide(self._size or size, size), 2)
        ).tolist()

    def _warn_if_slow(self) -> None:
        if not self._has_warned and (self._clock.interval or 0) > _MAX_INTERVAL:
            self._has_warned = True
            self._footage.notify(
                f"{self._footage.name}: under 3 frames a second are searched, so crossings will be missed"
            )

    def _stamped(self, events: list[tracking.Event]) -> list[tracking.Event]:
        if not events:
            return events
        start, elapsed = self._options.start_time, self._clock.time or 0
        if start is None:
            now = datetime.now().astimezone() if self._footage.is_live else None
        elif start.tzinfo is None:  # local time, whose offset can change within a recording
            now = (start.astimezone() + timedelta(seconds=elapsed)).astimezone()
        else:
            now = start + timedelta(seconds=elapsed)
        return [replace(each, source=self._footage.name, frame=self._index, datetime=now) for each in events]
