"""Telling a common scene from a common overlay: a date caption, a logo or a watermark.

An overlay is tied to the frame, and its inliers do not spread over the rest of what the images would share.
A small object's inliers do not spread either, but it is not tied to the frame.
"""

import numpy as np
from numpy.typing import NDArray

from ._features import Keypoints

_MARGIN = 0.2  # of a side
_MIN_IN_MARGIN = 0.8  # of the inliers
_MAX_DRIFT = 0.03  # of a side
_MAX_REFRAMING = 0.45  # of a side, as from portrait to landscape; more makes one image part of the other
_MAX_TILT = np.radians(2)
_MIN_OVERLAP = 0.1  # of the smaller frame; captions in opposite corners overlap by less
_GRID = 16
_MIN_COVERAGE = 0.5  # of the cells with keypoints
_MIN_TEXTURED_CELLS = _GRID**2 // 4  # so that a caption does not cover an image that is otherwise blank

# For the middle rows, which captions leave free:
_MIN_CELLS = 5
_FULL_COVERAGE = 0.75  # of the cells with keypoints, as for a lone object on a plain ground
_MIN_EXTENT = 1.5  # in cells: the inliers' deviation along their minor axis, about half of an even spread's
_MIN_OCCUPANCY = 0.2  # of the cells that as many inliers would fill, if they fell at random

Points = NDArray[np.float32]


def is_overlay(source: Points, target: Points, a: Keypoints, b: Keypoints, tolerance: float) -> bool:
    """`source` and `target` are the inliers in images `a` and `b`. `tolerance` is in pixels of `b`."""
    in_margins = (_in_margin(source / a.size) & _in_margin(target / b.size)).mean() >= _MIN_IN_MARGIN
    tied_to_frame = in_margins or _stays_in_place(source, target, a, b, tolerance)
    return tied_to_frame and not _spreads(source, target, a, b)


def _in_margin(points: np.ndarray) -> NDArray[np.bool_]:
    return (np.minimum(points, 1 - points) < _MARGIN).any(axis=1)


def _stays_in_place(source: Points, target: Points, a: Keypoints, b: Keypoints, tolerance: float) -> bool:
    """Whether the inliers are upright, and have one place in both frames or are scaled about one."""
    in_a, in_b = source / a.size, target / b.size
    if _Similarity(in_a, in_b).is_upright and (np.median(np.abs(in_a - in_b), axis=0) < _MAX_DRIFT).all():
        return True
    similarity = _Similarity(source, target)
    ends = np.array([(0, 0), (1, 1)])
    drift = similarity(ends * a.size) / b.size - ends
    has_anchor = (drift.min(axis=0) < _MAX_DRIFT).all() and (drift.max(axis=0) > -_MAX_DRIFT).all()
    is_rigid = np.median(np.linalg.norm(similarity(source) - target, axis=1)) < tolerance / 2
    return bool(similarity.is_upright and has_anchor and is_rigid and np.abs(drift).max() < _MAX_REFRAMING)


def _spreads(source: Points, target: Points, a: Keypoints, b: Keypoints) -> bool:
    """Whether the inliers cover most of the overlap's texture, or scatter over its middle rows."""
    similarity = _Similarity(source, target)  # a line of text does not determine a homography
    corners = similarity(np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * a.size)
    origin = np.maximum(corners.min(axis=0), 0)
    size = np.minimum(corners.max(axis=0), b.size) - origin
    if size.min() <= 0 or size.prod() < _MIN_OVERLAP * min(np.ptp(corners, axis=0).prod(), b.size.prod()):
        return False

    inliers = (target - origin) / size
    if len(_cells(_middle_rows(inliers))) < _MIN_CELLS:
        return False
    keypoints = (np.concatenate([similarity(a.points), b.points]) - origin) / size
    if len(_cells(inliers)) >= _MIN_COVERAGE * max(len(_cells(keypoints)), _MIN_TEXTURED_CELLS):
        return True
    return _scatters(_middle_rows(inliers), _middle_rows(keypoints))


def _middle_rows(points: np.ndarray) -> np.ndarray:
    return points[np.abs(points[:, 1] - 0.5) < 0.5 - _MARGIN]


def _scatters(inliers: np.ndarray, keypoints: np.ndarray) -> bool:
    covered, textured = _cells(inliers), len(_cells(keypoints))
    if len(covered) >= _FULL_COVERAGE * textured:
        return True
    locations = len(_cells(inliers, 8 * _GRID))
    at_random = textured * (1 - (1 - 1 / textured) ** locations)
    minor_variance = np.linalg.eigvalsh(np.cov(covered.T))[0]
    return bool(minor_variance >= _MIN_EXTENT**2 and len(covered) >= _MIN_OCCUPANCY * at_random)


def _cells(points: np.ndarray, grid: int = _GRID) -> np.ndarray:
    """The cells of a grid on the unit square that hold any of the points: (n, 2)."""
    inside = ((points >= 0) & (points < 1)).all(axis=1)
    return np.unique(np.floor(points[inside] * grid), axis=0)


class _Similarity:
    """The least-squares rotation, scale and shift, with points as complex numbers."""

    def __init__(self, source: np.ndarray, target: np.ndarray) -> None:
        before, after = source @ (1, 1j), target @ (1, 1j)
        self._before, self._after = before.mean(), after.mean()
        before, after = before - self._before, after - self._after
        self._factor = np.vdot(before, after) / np.vdot(before, before)
        self.is_upright = abs(np.angle(self._factor)) < _MAX_TILT

    def __call__(self, points: np.ndarray) -> np.ndarray:
        mapped = (points @ (1, 1j) - self._before) * self._factor + self._after
        return np.column_stack([mapped.real, mapped.imag])
