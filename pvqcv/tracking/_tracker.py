"""The tracker as users see it."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import YuvImage, real_number
from pvqcv.detection._internal import Detections, checked_boxes, checked_image

from ._arguments import MAX_AGE, NO_ID, Floats, Ids
from ._clock import Clock
from .identities._association import Boxes, Image
from .identities._carrying import TRUSTED_LOGIT
from .identities._fast_association import FastAssociation
from .identities._kalman import velocities
from .motion._flow import Flow, Thumbnail, measure_flow, thumbnail
from .motion._schedule import Demand

if TYPE_CHECKING:
    from .identities._library import LibraryTracker

METHODS = ("pvq", "bytetrack", "ocsort")
_WEAK_RANGE = 0.6  # how far below the threshold a box can still continue a track
_MIN_OFFSET = -1.0  # the log odds at the threshold, at least: a low one says that such boxes are wanted
_SURE_LOGIT = 1.0
_ASSUMED_SCALE = 4.36, 1.06  # for boxes that no detector of ours made: a score of 0 is right 3 times in 4


class Shown(NamedTuple):
    """The tracks that were found by the last search, or that their pixels have carried since."""

    boxes: Floats
    scores: Floats
    ids: Ids
    keys: Ids
    moved: Floats
    velocities: Floats


class Tracker:
    """Gives each person in one video a lasting id.

    Parameters
    ----------
    threshold : float
        The score from which a box can start a track. Weaker ones, down to `min_score`, continue one, and
        start one only if they move like somebody walking.
    max_age : float
        How many seconds somebody can stay unseen and keep their id, from 0 to 60.
    method : {"pvq", "bytetrack", "ocsort"}
        "pvq" is this package's own, and follows boxes, optical flow and the colours of clothes. The others
        follow the boxes alone. They come from the `trackers` package, and need the `track` extra.
    frame_rate : float, optional
        Frames a second, for those others. By default it is taken from the first two frames.

    Attributes
    ----------
    min_score : float
        The threshold to detect with.

    Raises
    ------
    ValueError
        If an argument is out of range.
    ImportError
        If the method needs the extra, and it is not installed.

    Notes
    -----
    A tracker pickles, and its memory does not grow with the video. Use it from one thread at a time.

    Examples
    --------
    >>> import numpy as np
    >>> from pvqcv import Detections
    >>> tracker = Tracker()
    >>> for frame in range(3):
    ...     boxes = np.array([[10, 20, 40, 100], [200, 20, 230, 100]]) + 4 * frame
    ...     print(tracker.update(Detections(boxes, np.array([2.0, 1.5])), time=frame / 10))
    [-1 -1]
    [1 2]
    [1 2]
    """

    def __init__(
        self,
        threshold: float = 0.0,
        *,
        max_age: float = 5.0,
        method: str = "pvq",
        frame_rate: float | None = None,
    ) -> None:
        self._threshold = float(real_number(threshold, "threshold", -1e9, 1e9))
        real_number(max_age, "max_age", 0, MAX_AGE)
        if frame_rate is not None:
            real_number(frame_rate, "frame_rate", 1e-6, 1e6)
        if method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}; got {method!r}")
        self._method = _load(method, float(max_age), frame_rate)
        self._clock, self._follows_pixels = Clock(), method == "pvq"
        self._thumbnail: Thumbnail | None = None

    @property
    def min_score(self) -> float:
        """The lowest score that is of use. Somebody half hidden often scores below the threshold."""
        return self._threshold - _WEAK_RANGE

    def update(
        self, detections: Detections, time: float, image: NDArray[np.uint8] | YuvImage | None = None
    ) -> Ids:
        """Take the next frame's boxes, and return their ids.

        Parameters
        ----------
        detections : Detections
            The frame's n boxes, if possible down to `min_score`. Pass empty frames too.
        time : float
            The frame's time in seconds, from any origin. Frames need not be evenly spaced.
        image : ndarray of uint8, optional
            The frame, grey, BGR or BGRA. Without it, people are told apart by their boxes alone. If its
            size changes, the tracks are scaled with it.

        Returns
        -------
        ndarray of int64, shape (n,)
            In the boxes' order. Ids count from 1 and are never reused. -1 is a box with no track yet.

        Raises
        ------
        TypeError, ValueError
            If the boxes or the image are malformed, or `time` goes back. The tracker is then unchanged.
        """
        checked_boxes(detections)
        time = self._clock.checked(time)
        if image is not None:
            image = image if isinstance(image, YuvImage) else checked_image(image)
            if 0 in image.shape:
                raise ValueError(f"the image is empty: its shape is {image.shape}")
        before, flow = self._thumbnail, None
        if self._follows_pixels:
            self._thumbnail = None if image is None else thumbnail(image, time)
            flow = measure_flow(before, self._thumbnail)
        return self._update(detections, time, image, flow, self._clock.advance(time))

    def _update(
        self,
        detections: Detections | None,
        time: float,
        image: Image | None,
        flow: Flow | None,
        after_outage: bool,
    ) -> Ids:
        """Without `detections` the frame was not searched, which only this package's method can take."""
        boxes, usable = None, np.zeros(0, bool)
        if detections is not None:
            # A moved threshold says that this camera's scores mean more, or less, than usual.
            scores = np.asarray(detections.scores, np.float64).reshape(-1) - self._threshold
            slope, offset = detections.confidence_scale or _ASSUMED_SCALE
            usable, xyxy = scores >= -_WEAK_RANGE, np.asarray(detections.xyxy, np.float64).reshape(-1, 4)
            boxes = Boxes(xyxy[usable], scores[usable], slope * scores[usable] + max(offset, _MIN_OFFSET))
        ids = np.full(len(usable), NO_ID, np.int64)
        if isinstance(self._method, FastAssociation):
            if after_outage:
                self._method.bridge_outage(time)
            ids[usable] = self._method.update(boxes, time, image, flow)
        elif boxes:
            ids[usable] = self._method.update(boxes, time)
        return ids

    def _shown(self) -> tuple[Shown, Demand, list[int]]:
        """Also what the tracks ask of the next search, and the ids of those who are hidden or awaited."""
        assert isinstance(self._method, FastAssociation)
        tracks, last_search = self._method.tracks, self._method.state["last_search"]
        boxes, ids, sureness = tracks["box"], tracks["id"], tracks["sureness"]
        is_shown, is_resting, has_id = tracks["is_shown"] > 0, self._method.is_resting, ids >= 0
        is_sure = has_id & (tracks["last_seen"] >= last_search) & (sureness >= _SURE_LOGIT)
        is_walking = is_shown & ~is_resting
        is_restless = bool((is_walking & (has_id | (sureness > 0))).any())
        is_trusted = self._method.state["sureness"] >= TRUSTED_LOGIT
        demand = Demand(boxes[is_sure], boxes[is_walking & has_id], is_restless, is_trusted)
        columns: Any = boxes, tracks["score"] + self._threshold, ids, tracks["key"], tracks["moved"]
        shown = Shown._make(each[is_shown] for each in (*columns, velocities(tracks["motion"])))
        awaited = self._method.stall.awaited(self._method.state["time"])
        return shown, demand, ids[~is_shown & is_resting].tolist() + awaited


def _load(method: str, max_age: float, frame_rate: float | None) -> "FastAssociation | LibraryTracker":
    if method == "pvq":
        return FastAssociation(max_age)
    from .identities._library import LibraryTracker  # late, as `trackers` takes a good part of a second

    return LibraryTracker(method, max_age, frame_rate)
