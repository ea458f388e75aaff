"""Where people have just been."""

import numpy as np
from numpy.typing import ArrayLike

from pvqcv.core._internal import real_number
from pvqcv.detection._internal import Detections

from ._arguments import Floats, checked_boxes, checked_ids, checked_time

_MAX_POINTS = 256
_SMOOTHING = 0.15  # seconds


class Trails:
    """Remembers the recent path of each person's feet, slightly smoothed, for `draw_tracks`.

    Parameters
    ----------
    seconds : float
        How far back a trail reaches, from 0 to 3,600. It holds at most 256 points.

    Raises
    ------
    ValueError
        If `seconds` is out of range.
    """

    def __init__(self, seconds: float = 2.0) -> None:
        self._seconds = real_number(seconds, "seconds", 0, 3600)
        self._paths: dict[int, Floats] = {}  # rows of time, x and y
        self._time: float | None = None

    def update(self, detections: Detections, ids: ArrayLike, time: float) -> dict[int, Floats]:
        """Take the next frame's tracks, and return their trails.

        Parameters
        ----------
        detections : Detections
            The frame's n boxes.
        ids : array_like of int, shape (n,)
            As `Tracker.update` returns them.
        time : float
            The frame's time in seconds.

        Returns
        -------
        dict of int to ndarray
            For each id in this frame, (m, 2) points in pixels, oldest first. Later calls leave them as
            they are, so another thread can draw them.

        Raises
        ------
        TypeError, ValueError
            If the boxes are malformed, the ids do not fit them, or `time` goes back.
        """
        boxes = checked_boxes(detections).tolist()
        numbers = checked_ids(ids, len(boxes))
        self._time = time = checked_time(time, self._time)
        oldest = time - self._seconds
        self._paths = {person: path for person, path in self._paths.items() if path[-1, 0] >= oldest}
        trails = {}
        for person, (left, _, right, bottom) in zip(numbers, boxes, strict=True):
            if person < 0:
                continue
            path = self._paths.get(person, np.empty((0, 3)))
            step = np.array([time, (left + right) / 2, bottom])
            if len(path):
                step[1:] += (path[-1, 1:] - step[1:]) * np.exp((path[-1, 0] - time) / _SMOOTHING)
            self._paths[person] = np.vstack([path[path[:, 0] >= oldest][1 - _MAX_POINTS :], step])
            trails[person] = self._paths[person][:, 1:].copy()
            trails[person][-1] = (left + right) / 2, bottom  # the smoothed path lags behind
        return trails
