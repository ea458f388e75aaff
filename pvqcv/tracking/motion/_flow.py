"""Optical flow between two frames, on thumbnails."""

from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from pvqcv._native import tracking
from pvqcv.core._internal import YuvImage

from .._arguments import Floats
from ._block_matching import CELL, PATCH, SUBPIXELS

Pixels = NDArray[np.uint8]

_MAX_SECONDS = 0.3  # between frames; beyond it people change too much, and go too far
_SIDE, _MIN_SIDE = 320, 32  # of the thumbnail: the longer one at most, and the shorter at least
_LEVELS = ((40, 1), (20, 2), (12, 2), (12, 3))  # each one's border and search radius, the finest first
_SMOOTHNESS = 8  # the cost of each pixel by which a shift departs from its parent's
_MIN_NOISE, _NOISE_RATIO = 1.5, 2  # grey levels, and times the change of the quietest quarter
_MAX_NOISE = 16  # no sensor has more; it is a textured scene that sways
_EXPLAINED = 0.9  # a patch moves if its shift leaves less than this share of its change
_CORNER_MOVING, _MAX_MISFITS = 0.05, 0.2  # for a sway: of a corner's cells, and of the patches that it mends
_NO_SHIFTS = np.zeros((1, 1, 4), np.int32)


class Thumbnail(NamedTuple):
    levels: list[Pixels]  # a pyramid, with borders
    size: tuple[int, int]  # the frame's width and height
    time: float

    @property
    def pixels(self) -> Pixels:
        border = _LEVELS[0][0]
        return self.levels[0][border:-border, border:-border]


class Flow(NamedTuple):
    """On a grid of cells over the earlier frame. All lengths are in the frame's pixels."""

    shifts: Floats  # (rows, columns, 2): x and y against the scene
    moving: Pixels  # (rows, columns): 1 where a cell has moved against the scene
    cell: tuple[float, float]  # its width and height
    sway: tuple[float, float] = (0.0, 0.0)  # of the scene itself, when the camera shakes
    is_repeat: bool = False  # the very same picture, which tells nothing


def thumbnail(image: Pixels | YuvImage, time: float) -> Thumbnail | None:
    """None if the picture is blank, or too small or narrow for flow."""
    pixels: Any = image.y if isinstance(image, YuvImage) else image
    height, width = pixels.shape[:2]
    zoom = min(_SIDE / max(height, width), 1)
    size = round(width * zoom), round(height * zoom)
    if min(size) < _MIN_SIDE:
        return None
    if zoom <= 0.25:  # green stands in for grey
        pixels = tracking.shrink(pixels if pixels.ndim == 2 else pixels[..., 1], *size)
    elif zoom < 0.5:
        pixels = cv2.resize(cv2.resize(pixels, (2 * size[0], 2 * size[1])), size)
    else:
        pixels = cv2.resize(pixels, size)
    levels = [pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)]
    while len(levels) < len(_LEVELS):
        levels.append(cv2.pyrDown(levels[-1]))
    if levels[-1].min() == levels[-1].max() and levels[0].min() == levels[0].max():
        return None
    padded = [
        cv2.copyMakeBorder(each, border, border, border, border, cv2.BORDER_REPLICATE)
        for each, (border, _) in zip(levels, _LEVELS, strict=True)
    ]
    return Thumbnail(padded, (width, height), time)


def measure_flow(before: Thumbnail | None, after: Thumbnail | None) -> Flow | None:
    """None unless the frames are of one size, and close enough in time."""
    if not (before and after and before.size == after.size and after.time - before.time <= _MAX_SECONDS):
        return None
    pixel = np.divide(after.size, after.pixels.shape[::-1])
    patches = _patch_changes(before.pixels, after.pixels).ravel()
    quiet = np.partition(patches, len(patches) // 4)[len(patches) // 4]
    noise = int(PATCH**2 * min(max(_MIN_NOISE, _NOISE_RATIO * int(quiet)), _MAX_NOISE))
    found = _NO_SHIFTS
    for level, (border, radius) in reversed(list(enumerate(_LEVELS))):
        found = tracking.match_patches(
            before.levels[level], after.levels[level], border, found, noise, radius, _SMOOTHNESS
        )
    shifts, moving = found[..., :2], found[..., 3] < _EXPLAINED * found[..., 2]
    if (sway := _sway(before, after, shifts, moving, noise)).any():
        shifts = shifts - sway
        moving &= np.abs(shifts).max(axis=2) > SUBPIXELS // 2
    scale = pixel / SUBPIXELS
    in_pixels = np.empty(shifts.shape)
    for axis in range(2):  # which is several times quicker than broadcasting
        np.multiply(shifts[..., axis], scale[axis], in_pixels[..., axis])
    return Flow(
        in_pixels,
        moving.view(np.uint8),
        tuple(CELL * pixel),
        tuple(sway * scale),
        not patches.any() and np.array_equal(before.pixels, after.pixels),
    )


def _patch_changes(before: Pixels, after: Pixels) -> Pixels:
    """The mean of each patch, with no overlap."""
    rows, columns = (side // PATCH for side in before.shape)
    change = cv2.absdiff(before, after)[: rows * PATCH, : columns * PATCH]
    return np.asarray(cv2.resize(change, (columns, rows), interpolation=cv2.INTER_AREA), np.uint8)


def _sway(
    before: Thumbnail, after: Thumbnail, shifts: NDArray[np.int32], moving: NDArray[np.bool_], noise: int
) -> NDArray[np.int32]:
    """The shift of the whole scene, if the corners move and next to nothing fits worse after that shift."""
    rows, columns = (side // 3 for side in moving.shape)
    corners = (
        moving[:rows, :columns],
        moving[:rows, -columns:],
        moving[-rows:, :columns],
        moving[-rows:, -columns:],
    )
    none = np.zeros(2, np.int32)
    if sum(np.count_nonzero(each) >= _CORNER_MOVING * each.size for each in corners) < 3:
        return none
    ordered = np.sort(shifts[moving], axis=0)
    sway = ((ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2).astype(
        np.int32
    )  # the median
    if not (whole := np.rint(sway / SUBPIXELS).astype(int)).any():
        return none
    (x, y), (height, width) = whole + _LEVELS[0][0], before.pixels.shape
    shifted = _patch_changes(before.pixels, after.levels[0][y : y + height, x : x + width])
    gains = PATCH**2 * (_patch_changes(before.pixels, after.pixels).astype(int) - shifted)
    return sway if np.count_nonzero(gains < -noise) < _MAX_MISFITS * np.count_nonzero(gains > noise) else none
