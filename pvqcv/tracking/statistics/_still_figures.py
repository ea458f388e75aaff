"""Noticing a figure that never moves, such as a poster or a mannequin. Even somebody at a desk stirs."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from pvqcv.core._internal import YuvImage
from pvqcv.media._internal import Frame

from .._shapes import Size
from ._tracks import Box, Tracks

_LOOK_SECONDS, _LOOKS = 5.0, 18
_MAX_MISSES = 5  # looks at which it is hidden or lost, or has changed
_PATCH, _MAX_CHANGE = (12, 24), 16  # cells, and grey levels in any of them
_NEAR = 0.1  # box heights
_MAX_REPORTED = 5


@dataclass
class _Spot:
    box: Box
    patch: Any
    looks: int = 0
    misses: int = 0


class StillFigures:
    def __init__(self) -> None:
        self._spots: list[_Spot] = []
        self._reported: list[Box] = []
        self._due = -math.inf

    def update(self, frame: Frame, tracks: Tracks, size: Size) -> str | None:
        """A message about those that have just proved to be such. `size` is of the boxes' frame."""
        if tracks.time < self._due or len(self._reported) >= _MAX_REPORTED:
            return None
        self._due, boxes = tracks.time + _LOOK_SECONDS, [box for _, box in tracks.identified()]
        for spot in self._spots:
            is_same = (
                _is_among(spot.box, boxes)
                and np.ptp(_patch(frame, spot.box, size) - spot.patch) <= 2 * _MAX_CHANGE
            )
            spot.looks, spot.misses = spot.looks + is_same, spot.misses + (not is_same)
        proved = [spot.box for spot in self._spots if spot.looks >= _LOOKS]
        self._reported += proved
        self._spots = [
            each
            for each in self._spots
            if each.misses <= min(each.looks, _MAX_MISSES) and each.looks < _LOOKS
        ]
        known = self._reported + [spot.box for spot in self._spots]
        self._spots += [_Spot(box, _patch(frame, box, size)) for box in boxes if not _is_among(box, known)]
        if not proved:
            return None
        return (
            f"a figure has not moved for {_LOOKS * _LOOK_SECONDS:g} s, and is counted. If the picture is not "
            "frozen, and it is a poster or the like, "
            f"leave it out with {' '.join(f'--ignore {_around_centre(box)}' for box in proved)}"
        )


def _centre(box: Box) -> tuple[float, float]:
    return (box[0] + box[2]) / 2, (box[1] + box[3]) / 2


def _is_among(box: Box, others: list[Box]) -> bool:
    return any(math.dist(_centre(box), _centre(each)) <= _NEAR * (box[3] - box[1]) for each in others)


def _patch(frame: Frame, box: Box, size: Size) -> Any:
    picture = frame.detector_input
    grey = picture.y if isinstance(picture, YuvImage) else picture[..., 1]
    limits = np.tile(grey.shape[::-1], 2)
    left, top, right, bottom = (np.divide(box, size * 2) * limits).clip(0, limits - 1).astype(int)
    return cv2.resize(grey[top : bottom + 1, left : right + 1], _PATCH, interpolation=cv2.INTER_AREA).astype(
        int
    )


def _around_centre(box: Box) -> str:
    """A small square, so that those who pass in front are still followed."""
    (x, y), reach = _centre(box), _NEAR * (box[3] - box[1])
    corners = (-1, -1), (1, -1), (1, 1), (-1, 1)
    return ",".join(f"{x + across * reach:.0f},{y + down * reach:.0f}" for across, down in corners)
