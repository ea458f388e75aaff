"""The pictures that the dense network learns from: mosaics of randomly zoomed and photographed tiles."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import BLOCK, Boxes, FastFrame, Inputs, Pixels, areas, roi_rows

from ..augmentation._crowds import Crowds
from ..augmentation._photometric import photographed_scene
from ..augmentation._viewpoints import Viewpoint, Warp, random_viewpoint
from ..datasets._dataset import Source
from ..svm._mining import MIRRORED_BINS, MIRRORED_CELLS
from ._architecture import CROPPING, SIDE

_LAYOUT_SHARES = (0.3, 0.2, 0.5)  # of mosaics with one, two and four tiles
_OBJECT_SHARE = 0.8  # of tiles; the others are anywhere in any image
_MIN_TARGET_SIZE, _MIN_LABEL_SIZE = 18, 9
_MAX_ZOOM = 2.0
_CAMERA_ZOOMS = 0.65, 1.4
LAST_STRENGTH = 0.35
_MIN_VISIBLE = 0.2
_LEGS_CUTS, _MAX_UPRIGHT_ASPECT = (0.5, 0.7), 0.55
_CROWDED = 0.12  # of mosaics
_SMALL_BIAS = 1.25  # most of the objects that are missed are small
_MIRRORED_COLOURS = (3 * MIRRORED_CELLS + np.arange(3)).ravel()


class Batch(NamedTuple):
    inputs: Inputs
    boxes: NDArray[np.float32]  # (objects, 4), from the corner of the first block
    owners: NDArray[np.int64]  # the mosaic of each box
    background: NDArray[np.bool_]  # (mosaics, rows, columns): blocks that hold no unlabelled object


class Mosaics:
    # An image with many objects shows several in each tile, so it is drawn less often than they number.
    _count_power = 0.6
    # With this much of its height above the tile, an object is ignored, or is background.
    _top_cut_unsure = _top_cut_background = math.inf

    def __init__(
        self, sources: Sequence[Source], read: Callable[[Path], Pixels], camera_pixels: float | None = None
    ) -> None:
        """With `camera_pixels`, the images are one camera's, and are shown upright and near that area."""
        self._sources, self._read, self._camera_pixels = sources, read, camera_pixels
        self._crowds = Crowds(sources, read)
        weights = np.array([len(source.image.boxes) for source in sources]) ** self._count_power
        self._cumulative = np.cumsum(weights / weights.sum())

    def ordinary(self) -> "Mosaics":
        """The pictures to measure the activations' ranges on."""
        return self

    def batch(self, count: int, random: np.random.Generator, *, is_last_part: bool = False) -> Batch:
        strength = self._strength(is_last_part)
        side = SIDE + 2
        pixels = np.empty((count, side, side, 3), np.uint8)
        background = np.ones((count, SIDE // BLOCK, SIDE // BLOCK), bool)
        boxes = []
        for canvas, known in zip(pixels, background, strict=True):
            tiles = self._layout(random)
            boxes.append(np.concatenate([self._paint(canvas, known, t, random, strength) for t in tiles]))
            if random.random() < _CROWDED * strength:
                boxes[-1], hidden = self._crowds.paste(canvas, boxes[-1], random)
                _fill(known, hidden, False)
            canvas[:] = self._photographed(canvas, random, strength)
        rois = roi_rows(0, starts=[(0, side * n) for n in range(count)], spans=side, size=(side, side))
        inputs = FastFrame(pixels.reshape(-1, side, 3), 1).describe_crops(CROPPING, rois)
        owners = np.arange(count).repeat([len(each) for each in boxes])
        return Batch(inputs, (np.concatenate(boxes) - 1).astype(np.float32), owners, background)

    def _strength(self, is_last_part: bool) -> float:
        """The last part of a run has fewer hard pictures, as in YOLOX (Ge et al., 2021)."""
        return LAST_STRENGTH if is_last_part and not self._camera_pixels else 1.0

    def _layout(self, random: np.random.Generator) -> NDArray[np.int_]:
        return _tiles(random)

    def _photographed(self, canvas: Pixels, random: np.random.Generator, strength: float) -> Pixels:
        return photographed_scene(canvas, random, strength)

    def _is_on_legs(self, random: np.random.Generator) -> bool:
        return False

    def _paint(
        self,
        canvas: Pixels,
        background: NDArray[np.bool_],
        tile: NDArray[np.int_],
        random: np.random.Generator,
        strength: float,
    ) -> Boxes:
        """Fill one tile, clear `background` where the truth is unknown, and return the objects' boxes."""
        source, image, target = self._subject(random)
        labels, size = source.image, tile[2:] - tile[:2]
        on_legs = not labels.is_empty and self._is_on_legs(random)
        image_size = np.array(image.shape[1::-1])
        warp = _placement(image_size, size, target, self._camera_pixels, random, strength, on_legs)
        canvas[tile[1] : tile[3], tile[0] : tile[2]] = warp.pixels(image)

        limits = np.tile(tile[:2], 2), np.tile(tile[2:], 2)
        whole, ignored = (warp.boxes(each) + limits[0] for each in (labels.boxes, labels.ignored))
        cut = (tile[1] - whole[:, 1]) / np.maximum(whole[:, 3] - whole[:, 1], 1)
        boxes = whole.clip(*limits)
        sizes = boxes[:, 2:] - boxes[:, :2]
        clear = (
            (areas(boxes) >= _MIN_VISIBLE * areas(whole))
            & (sizes.max(1) >= _MIN_LABEL_SIZE)
            & (sizes.min(1) >= 3)
            & (cut < self._top_cut_unsure)
        )
        known = clear | (cut >= self._top_cut_background)
        if not source.complete:
            _fill(background, tile[None], False)
            _fill(background, boxes[known], True)
        _fill(background, np.concatenate([ignored.clip(*limits), boxes[~known]]), False)
        return boxes[clear]

    def _subject(self, random: np.random.Generator) -> tuple[Source, Pixels, Boxes | None]:
        """The image for a tile, and the box in it that the tile should show."""
        if on_object := random.random() < _OBJECT_SHARE:
            source = self._sources[drawn(self._cumulative, random)]
        else:
            source = self._sources[int(random.integers(len(self._sources)))]
        boxes = source.image.boxes
        target = boxes[random.integers(len(boxes))] if on_object and len(boxes) else None
        return source, self._read(source.image.path), target


def drawn(cumulative: NDArray[np.float64], random: np.random.Generator) -> int:
    return min(int(cumulative.searchsorted(random.random())), len(cumulative) - 1)


def _tiles(random: np.random.Generator) -> NDArray[np.int_]:
    side = SIDE + 2
    layout = random.choice(3, p=_LAYOUT_SHARES)
    x, y, other_y = random.integers(side * 3 // 8, side * 5 // 8, 3)
    if layout == 0:
        return np.array([[0, 0, side, side]])
    if layout == 1:
        return np.array([[0, 0, x, side], [x, 0, side, side]])
    return np.array([[0, 0, x, y], [0, y, x, side], [x, 0, side, other_y], [x, other_y, side, side]])


def _placement(
    image_size: NDArray[np.int_],
    tile_size: NDArray[np.int_],
    target: Boxes | None,
    camera_pixels: float | None,
    random: np.random.Generator,
    strength: float,
    on_legs: bool,
) -> Warp:
    """A map from the image to the tile, which shows most of `target` if there is one.

    With `on_legs`, the tile starts at an upright target's waist or below, if enough of the image is left.
    """
    low, high = 0.9 * (tile_size / image_size).max(), _MAX_ZOOM
    if target is None:
        centre, sides = random.random(2) * image_size, np.zeros(2)
        high = max(low, 1.2)
    else:
        centre, sides = (target[:2] + target[2:]) / 2, np.maximum(target[2:] - target[:2], 1)
        high = min(high, 1.25 * (tile_size / sides).min())
        low = min(max(low, _MIN_TARGET_SIZE / sides.max()), high)
    view = random_viewpoint(tile_size, random, strength)
    if camera_pixels:
        usual = math.sqrt(camera_pixels / image_size.prod())
        high = min(_CAMERA_ZOOMS[1] * usual, 1.25 * (tile_size / np.maximum(sides, 1)).min())
        low, view = min(_CAMERA_ZOOMS[0] * usual, 0.7 * high), Viewpoint(turn=random.normal(0, 0.04))
    top = None
    if on_legs and target is not None and sides[0] < _MAX_UPRIGHT_ASPECT * sides[1]:
        waist = target[1] + random.uniform(*_LEGS_CUTS) * sides[1]
        if (filling := tile_size[1] / max(image_size[1] - waist, 1)) < _MAX_ZOOM:
            top, low, high = waist, max(low, filling), max(high, filling)
    stretch = 2 ** (random.normal(0, 0.1) * np.array([0.5, -0.5]))
    zoom = low * (high / low) ** (random.random() ** _SMALL_BIAS) * stretch
    shown = tile_size / zoom
    centre = centre + random.uniform(-0.5, 0.5, 2) * np.maximum(shown - 0.8 * sides, 0.3 * shown)
    slack = np.abs(image_size - shown) / 2
    centre = centre.clip(image_size / 2 - slack, image_size / 2 + slack)
    if top is not None:
        centre[1] = top + shown[1] / 2
    mirror = (1 if random.random() < 0.5 else -1, 1)
    return Warp(centre, zoom * mirror, view, tile_size)


def _fill(blocks: NDArray[np.bool_], boxes: np.ndarray, value: bool) -> None:
    for left, top, right, bottom in boxes.tolist():
        if right > left and bottom > top:
            rows = np.s_[int(top) // BLOCK : int(bottom - 1) // BLOCK + 1]
            blocks[rows, int(left) // BLOCK : int(right - 1) // BLOCK + 1] = value


def mirrored(batch: Batch) -> Batch:
    """The batch in a mirror, but for the rounding of pulses, at a small part of the cost of a new one."""
    pulses, scales, gain, colours = Inputs._make(array[:, :, ::-1] for array in batch.inputs)
    inputs = Inputs(
        pulses.take(MIRRORED_BINS, axis=-1), scales, gain, colours.take(_MIRRORED_COLOURS, axis=-1)
    )
    boxes = (batch.boxes[:, [2, 1, 0, 3]] * (-1, 1, -1, 1) + (SIDE, 0, SIDE, 0)).astype(np.float32)
    return Batch(inputs, boxes, batch.owners, batch.background[:, :, ::-1].copy())
