"""Geometric augmentation: a photograph as a steep, tilted or fisheye camera might have seen it."""

import math
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import Boxes

Floats = NDArray[np.float64]

_STEEP, _TILTED, _FISHEYE, _LEANING = 0.12, 0.08, 0.04, 0.15  # shares of the tiles; the rest are level
_MAX_TILT = math.radians(60)
_GREY = (114, 114, 114)
_ANGLES = np.linspace(0, 2 * np.pi, 32, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_MIN_DEPTH = 0.05  # keeps what lies beyond the horizon on its own side


class Viewpoint(NamedTuple):
    """What happens to a picture about the tile's centre, in this order. Lengths are in the tile's pixels."""

    keystone: float = 0.0  # how much farther from the camera each pixel down lies
    foreshortening: float = 1.0  # of heights
    turn: float = 0.0  # radians
    barrel: float = 0.0  # the division model's coefficient (Fitzgibbon, CVPR 2001)


def random_viewpoint(tile_size: NDArray[np.int_], random: np.random.Generator, strength: float) -> Viewpoint:
    """`strength`, up to 1, scales the shares of all but level views."""
    kind, side = random.random() / strength, float(tile_size.max())
    if kind < _STEEP:
        return Viewpoint(random.uniform(0.2, 1) / side, random.uniform(0.5, 0.9), random.normal(0, 0.2))
    if (kind := kind - _STEEP) < _TILTED:
        return Viewpoint(turn=random.uniform(-_MAX_TILT, _MAX_TILT))
    if (kind := kind - _TILTED) < _FISHEYE:
        keystone, barrel = random.uniform(0, 1) / side, random.uniform(0.2, 0.9) / side**2
        return Viewpoint(keystone, random.uniform(0.55, 1), random.uniform(-np.pi, np.pi), barrel)
    return Viewpoint(turn=random.normal(0, 0.12) if kind - _FISHEYE < _LEANING else 0.0)


class Warp:
    """From an image to a tile: `centre` goes to the tile's centre, zoomed and seen from the viewpoint."""

    def __init__(self, centre: Floats, zoom: Floats, view: Viewpoint, tile_size: NDArray[np.int_]) -> None:
        cosine, sine = math.cos(view.turn), math.sin(view.turn)
        turned = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
        steep = np.array([[1, 0, 0], [0, view.foreshortening, 0], [0, view.keystone, 1]])
        self._homography = turned @ steep @ np.diag([*zoom, 1]) @ _translation(-centre)
        self._zoom = float(np.abs(zoom).prod() * view.foreshortening) ** 0.5
        self._barrel, self._size = view.barrel, tile_size

    def pixels(self, image: np.ndarray) -> np.ndarray:
        """Like the detector's pyramid, this halves the image until bilinear sampling skips no pixel."""
        step = 1
        while self._zoom * step < 0.5 and min(image.shape[:2]) > 1:
            even = image[: image.shape[0] // 2 * 2, : image.shape[1] // 2 * 2]
            image, step = cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), 2 * step
        # OpenCV counts from the centre of the first pixel, and boxes from its corner.
        matrix = self._homography @ np.diag([step, step, 1]) @ _translation(np.array([0.5, 0.5]))
        if self._barrel:
            points = np.indices(self._size[::-1].tolist())[::-1].transpose(1, 2, 0) + 0.5 - self._size / 2
            points /= 1 - self._barrel * (points**2).sum(axis=2, keepdims=True)
            places = _projected(points, np.linalg.inv(matrix)).astype(np.float32)
            return cv2.remap(image, places[..., 0], places[..., 1], cv2.INTER_LINEAR, borderValue=_GREY)
        matrix = _translation(self._size / 2 - 0.5) @ matrix
        if matrix[2, :2].any():
            return cv2.warpPerspective(image, matrix, self._size.tolist(), borderValue=_GREY)
        return cv2.warpAffine(image, matrix[:2], self._size.tolist(), borderValue=_GREY)

    def boxes(self, boxes: Boxes) -> Boxes:
        """The boxes around the ellipses that these boxes hold; turned corners would make them too large."""
        centres, halves = (boxes[:, :2] + boxes[:, 2:]) / 2, (boxes[:, 2:] - boxes[:, :2]) / 2
        points = _projected(centres[:, None] + halves[:, None] * _CIRCLE, self._homography)
        points *= 2 / (1 + np.sqrt(1 + 4 * self._barrel * (points**2).sum(axis=2, keepdims=True)))
        return np.hstack([points.min(axis=1), points.max(axis=1)]) + np.tile(self._size / 2, 2)


def _translation(shift: Floats) -> Floats:
    return np.array([[1, 0, shift[0]], [0, 1, shift[1]], [0, 0, 1]])


def _projected(points: Floats, homography: Floats) -> Floats:
    moved = points @ homography[:, :2].T + homography[:, 2]
    return moved[..., :2] / np.maximum(moved[..., 2:], _MIN_DEPTH)
