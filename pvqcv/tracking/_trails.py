"""Where people have just been."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from pvqcv.core._internal import real_number
from pvqcv.detection._internal import Detections, checked_boxes

from ._arguments import Floats, checked_ids
from ._clock import Clock

Path = tuple[tuple[float, float, float], ...]  # the time, x and y of each point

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
        self._paths: dict[int, Path] = {}
        self._clock = Clock()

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
        self._clock.advance(time := self._clock.checked(time))
        return {
            person: points_of(path)
            for person, path in self._update(zip(numbers, boxes, strict=True), time).items()
        }

    def _update(self, people: Iterable[tuple[int, list[float]]], time: float) -> dict[int, Path]:
        oldest = time - self._seconds
        self._paths = {person: path for person, path in self._paths.items() if path[-1][0] >= oldest}
        trails = {}
        for person, (left, _, right, bottom) in people:
            if person < 0:
                continue
            path, x, y = self._paths.get(person, ()), (left + right) / 2, bottom
            then, last_x, last_y = path[-1] if path else (time, x, y)
            while path and (path[0][0] < oldest or len(path) >= _MAX_POINTS):
                path = path[1:]
            lag = math.exp((then - time) / _SMOOTHING)
            self._paths[person] = (*path, (time, x + lag * (last_x - x), y + lag * (last_y - y)))
            trails[person] = (*path, (time, x, y))  # the smoothed path lags behind
        return trails


def points_of(path: Path) -> Floats:
    return np.array(path)[:, 1:]
