"""Where a fixed camera's picture has changed since it was last searched."""

import cv2
import numpy as np

from .._boxes import Rectangle
from ..features._pyramid import Pixels

_THUMBNAIL_SIDE = 256  # at most; its pixels average many of the frame's, and so most of their noise
_MIN_STEP, _MAX_STEP = 3, 24  # of grey, that count as a change
_STEP_PER_GREY = 1 / 12  # of the picture's mean, so that the dark is watched more closely
_STEP_PER_NOISE = 7.0
_NOISE_RISE, _NOISE_GROWTH = 0.05, 1.15  # a frame: slow enough that a flash does not pass for noise
_CELL = 2  # thumbnail pixels; changes that touch on this grid become one rectangle
_MAX_RECTANGLES = 48
_MAX_SHARE = 0.5  # of the picture; past either limit, searching all of it is as quick


def thumbnail_octave(height: int, width: int) -> int:
    return min(
        ((max(height, width) - 1) // _THUMBNAIL_SIDE).bit_length(), min(height, width).bit_length() - 1
    )


class ChangeDetector:
    """Compares each thumbnail with the picture as it was searched, so slow change adds up until it counts."""

    def __init__(self, thumbnail: Pixels, octave: int) -> None:
        self._octave, self._noise = octave, 0.0
        self._previous = thumbnail.copy()
        self.all_searched(thumbnail)

    def all_searched(self, thumbnail: Pixels) -> None:
        self._searched = thumbnail.copy()
        self._base_step = max(_STEP_PER_GREY * cv2.mean(thumbnail)[0], _MIN_STEP)

    def changes(self, thumbnail: Pixels) -> list[Rectangle] | None:
        """Rectangles in the frame's pixels, which then count as searched. None if there are too many."""
        jitter = cv2.norm(thumbnail, self._previous, cv2.NORM_L1) / thumbnail.size
        self._noise = min(jitter, _NOISE_GROWTH * self._noise + _NOISE_RISE)
        np.copyto(self._previous, thumbnail)
        step = min(max(self._base_step, _STEP_PER_NOISE * self._noise), _MAX_STEP)
        _, changed = cv2.threshold(cv2.absdiff(thumbnail, self._searched), step, 255, cv2.THRESH_BINARY)
        if not cv2.countNonZero(changed):
            return []
        grown = cv2.dilate(changed, np.ones((2 * _CELL, 2 * _CELL), np.uint8), anchor=(1, 1))
        cells = np.ascontiguousarray(grown[::_CELL, ::_CELL])
        outlines, _ = cv2.findContours(cells, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        patches = [cv2.boundingRect(outline) for outline in outlines]
        if len(patches) > _MAX_RECTANGLES or sum(w * h for _, _, w, h in patches) > _MAX_SHARE * cells.size:
            return None
        rectangles, zoom = [], _CELL << self._octave
        for x, y, width, height in patches:
            patch = np.s_[_CELL * y : _CELL * (y + height), _CELL * x : _CELL * (x + width)]
            self._searched[patch] = thumbnail[patch]
            rectangles.append(Rectangle(zoom * x, zoom * y, zoom * (x + width), zoom * (y + height)))
        return rectangles
