"""All that is known about one camera."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from pvqcv.core._internal import opencv_advice

with opencv_advice():
    from pvqcv.detection._internal import CameraView, Detections, checked_image
    from pvqcv.media._internal import Frame, Origin, Pixels, bgr_copy, retimed
    from pvqcv.tracking import _internal as tracking

    from ._options import PipelineOptions
    from ._result import Marks, Result
    from .search._area import check_shapes
    from .search._frame_search import Found, FrameSearch, size_of

Shapes = Mapping[str, Any] | Iterable[Any]

_BLUR_RANGE = 0.3  # below the threshold: somebody left sharp is worse than a blurred post
MAX_INTERVAL = 0.45  # seconds between frames, beyond which crossings go missing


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
        fractions of the frame if all of one's numbers lie within -5 to 5. Across a line that is drawn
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
        is_sparse = given.task == "count" and 0 < (_footage.frame_rate or 0) <= 1 / tracking.SNAPSHOT_INTERVAL
        is_tracked = given.task != "detect" and not (_footage.is_still or is_sparse)
        self._footage, self._clock = _footage, tracking.Clock()
        self._search = search = FrameSearch(given, is_tracked)
        self._origin = Origin(_footage.name)  # results and events are numbered and timed within their file
        self._min_score, self._follower = search.threshold - _BLUR_RANGE * given.blur, None
        self._snapshots = tracking.SnapshotIds(search.threshold) if is_sparse else None
        if self._snapshots:
            self._min_score = search.threshold - _BLUR_RANGE
        if is_tracked:
            tracker = tracking.Tracker(search.threshold, method=given.tracker, frame_rate=_footage.frame_rate)
            lights_for, counts = search.views.lights_for if search.views else None, given.task == "count"
            self._follower = tracking.Follower(tracker, lights_for, carries=counts, skips=search.is_ours)
            self._min_score = tracker.min_score
        self._skips = bool(self._follower and self._follower.skips)
        self._trails, self._cover, self._freeze = tracking.Trails(), tracking.Cover(), tracking.Freeze()
        self._still_figures = tracking.StillFigures()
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
        name : {"heatmap", "audit"}
            One of the pipeline's `pictures`.

        Returns
        -------
        ndarray of uint8, shape (height, width, 3), or None
            In BGR. There is none before the first frame. Of a long audit, it is the last page.

        Raises
        ------
        ValueError
            If the pipeline was made without it.
        """
        if name not in self._options.pictures:
            raise ValueError(f"the pipeline keeps no {name}; make it with pictures=[{name!r}]")
        return self._pictures[name].picture() if self._pictures else None

    @property
    def _view(self) -> CameraView:
        return self._follower.views.view if self._follower else CameraView()

    def _search_ahead(self, frame: Frame) -> Found | None:
        """The part of `_process` that another thread can do early. It changes nothing."""
        if not self._search.is_stateless:
            return None
        size, view, started = self._size or size_of(frame), self._view, perf_counter()
        found = self._search.find(frame, size, self._min_score, view, False)
        return Found(found, size, view, perf_counter() - started)

    def _process(self, frame: Frame, ahead: Found | None = None) -> Result:
        size, threshold, started = self._size or size_of(frame), self._search.threshold, perf_counter()

        def search(view: CameraView, afresh: bool) -> Detections:
            if ahead and ahead[1:3] == (size, view):
                return ahead.detections
            return self._search.find(frame, size, self._min_score, view, afresh)

        if self._follower:
            after_outage = self._clock.is_outage(frame.time)
            followed = self._follower.follow(frame.detector_input, frame.time, after_outage, search)
        elif self._snapshots:
            found = search(CameraView(), False)
            followed = tracking.boxes_alone(found, self._snapshots.update(found, size_of(frame)))
        else:  # no second frame could confirm a still's tracks, so its boxes are numbered
            found = search(CameraView(), False)
            followed = tracking.boxes_alone(
                found, np.where(found.scores >= threshold, 1 + np.arange(len(found)), -1)
            )
        # Nothing fails from here on.
        if self._size is None:
            self._begin(size)
        found, zoom = followed.detections, np.divide(size, size_of(frame))
        kept = found.scores >= threshold
        self._index, self._frames = frame.index, self._frames + 1
        self._frames_with_boxes += bool(kept.any())
        marks = Marks(
            self._search.class_name,
            size,
            search_seconds=perf_counter() - started + (ahead.seconds if ahead else 0),
        )
        marks.covered = (found.xyxy[found.scores >= threshold - _BLUR_RANGE] * np.tile(zoom, 2)).tolist()
        is_partial = self._options.within or self._options.ignore
        if not followed.is_searched or (is_partial and (self._search.is_ours or self._options.blur)):
            marks.search = partial(self._search.find_everybody, frame, threshold - _BLUR_RANGE, self._view)
        place = frame.index - self._origin.first_index, self._in_file(frame.time)
        result = Result(self._footage.name, *place, found, _frame=frame, _marks=marks)
        sightings = followed.sightings if size == size_of(frame) else followed.scaled(zoom)
        after_outage = self._clock.advance(frame.time)
        tracks = tracking.Tracks(frame.time, sightings, after_outage, followed.hidden, followed.is_predicted)
        if self._options.task != "detect":
            kept |= (followed.ids >= 0) & (self._counter is not None)
            marks.trails = self._trails._update(tracks.identified(), tracks.time)
            marks.covered += self._cover.update(tracks)
            result.ids = followed.ids[kept]
        result.detections = found[kept]
        if self._counter:
            self._count(self._counter, result, tracks, followed.is_step)
        return result

    def _begin(self, size: tracking.Size) -> None:
        self._size, options = size, self._options
        if options.task == "count":
            self._counter = tracking.Counter(options.lines, options.zones, anchor=options.anchor, size=size)
            settings = self._footage.name, size, tracking.ANCHORS[options.anchor], options.blur
            self._pictures = {name: tracking.PICTURES[name](*settings) for name in options.pictures}

    def _count(
        self, counter: tracking.Counter, result: Result, tracks: tracking.Tracks, is_step: bool
    ) -> None:
        result.events, self._waiting = self._waiting, []
        was_frozen = self._freeze.since is not None
        if result._frame:
            self._freeze.update(result._frame, tracks.after_outage)
        result._marks.frozen_since = since = self._freeze.since
        if since is not None:
            counter._freeze(since, tracks.time)
            if not was_frozen:
                self._warn(f"the picture froze at {self._in_file(since):.0f} s; that time is left out")
        elif is_step:
            result.events += self._stamped(counter._update(tracks))
        counter._time = tracks.time
        if result._frame and self._size and since is None:
            crossings = list(counter._crossings) if is_step else []
            # The marks are not to refer to themselves: only the garbage collector would free the frame.
            covered = partial(replace(result._marks).all_covered, size_of(result._frame))
            sight = tracking.Sight(result._frame, tracks, counter.lines, crossings, self._moment(), covered)
            pages = ((name, each.update(sight)) for name, each in self._pictures.items())
            result._marks.pages = {name: page for name, page in pages if page is not None}
            result._marks.sight = sight
            self._warn(self._still_figures.update(result._frame, tracks, self._size))
        result.counts = counter.summary()
        if not self._has_warned and (self._clock.interval or 0) > MAX_INTERVAL:
            self._has_warned = True
            self._warn("under 3 frames a second are searched, so crossings will be missed")

    def _warn(self, message: str | None) -> None:
        if message:
            self._footage.notify(f"{self._origin.name}: {message}")

    def _in_file(self, time: float) -> float:
        return round(time - self._origin.time, 6) if self._origin.time else time

    def _stamped(self, events: list[tracking.Event]) -> list[tracking.Event]:
        stamp: dict[str, Any] = {"source": self._origin.name, "frame": self._index - self._origin.first_index}
        return [
            replace(each, **stamp, time=self._in_file(each.time), datetime=self._moment()) for each in events
        ]

    def _moment(self) -> datetime | None:
        if (start := self._options.start_time or self._origin.start_time) is None:
            return datetime.now().astimezone() if self._footage.is_live else None
        elapsed = timedelta(seconds=self._origin.elapsed + self._in_file(self._clock.time or 0))
        # Without an offset it is local time, whose offset can change within a recording.
        return start + elapsed if start.tzinfo else (start.astimezone() + elapsed).astimezone()
