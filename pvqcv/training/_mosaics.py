"""The pictures that the dense network learns from: mosaics of randomly zoomed and photographed tiles."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import BLOCK, Boxes, FastFrame, Inputs, Pixels, areas, view_rows

from ._augment import photographed_scene
from ._dense_architecture import CROPPING, SIDE
from ._mining import MIRRORED_BINS, MIRRORED_CELLS, Source

_LAYOUT_SHARES = (0.3, 0.2, 0.5)  # of mosaics with one, two and four tiles
_OBJECT_SHARE = 0.8  # of tiles; the others are anywhere in any image
_MIN_TARGET_SIZE, _MIN_LABEL_SIZE = 18, 9
_MAX_ZOOM = 1.8
_MIN_VISIBLE = 0.2
_ROTATED = 0.2
_MIRRORED_COLOURS = (3 * MIRRORED_CELLS + np.arange(3)).ravel()


class Batch(NamedTuple):
    inputs: Inputs
    boxes: NDArray[np.float32]  # (objects, 4), from the corner of the first block
    owners: NDArray[np.int64]  # the mosaic of each box
    background: NDArray[np.bool_]  # (mosaics, rows, columns): blocks that hold no unlabelled object


class Mosaics:
    def __init__(self, sources: Sequence[Source], read: Callable[[Path], Pixels]) -> None:
        self._sources, self._read = sources, read
        # An image with many objects shows several in each tile, so it is drawn less often than they number.
        weights = np.sqrt([len(source.image.boxes) for source in sources])
        self._cumulative = np.cumsum(weights / weights.sum())

    def batch(self, count: int, random: np.random.Generator) -> Batch:
        side = SIDE + 2
        pixels = np.empty((count, side, side, 3), np.uint8)
        background = np.ones((count, SIDE // BLOCK, SIDE // BLOCK), bool)
        boxes = []
        for canvas, known in zip(pixels, background, strict=True):
            boxes.append(np.concatenate([self._paint(canvas, known, t, random) for t in _tiles(random)]))
            canvas[:] = photographed_scene(canvas, random)
        views = view_rows(0, starts=[(0, side * n) for n in range(count)], spans=side, size=(side, side))
        inputs = FastFrame(pixels.reshape(-1, side, 3), 1).describe_crops(CROPPING, views)
        owners = np.arange(count).repeat([len(each) for each in boxes])
        return Batch(inputs, (np.concatenate(boxes) - 1).astype(np.float32), owners, background)

    def _paint(
        self,
        canvas: Pixels,
        background: NDArray[np.bool_],
        tile: NDArray[np.int_],
        random: np.random.Generator,
    ) -> Boxes:
        """Fill one tile, clear `background` where the truth is unknown, and return the objects' boxes."""
        if on_object := random.random() < _OBJECT_SHARE:
            source = self._sources[
                min(int(self._cumulative.searchsorted(random.random())), len(self._sources) - 1)
            ]
        else:
            source = self._sources[int(random.integers(len(self._sources)))]
        labels, image = source.image, self._read(source.image.path)
        target = labels.boxes[random.integers(len(labels.boxes))] if on_object and len(labels.boxes) else None
        size = tile[2:] - tile[:2]
        matrix = _placement(np.array(image.shape[1::-1]), size, target, random)
        canvas[tile[1] : tile[3], tile[0] : tile[2]] = _warped(image, matrix, size)

        matrix[:, 2] += tile[:2]
        whole = _moved(labels.boxes, matrix)
        limits = np.tile(tile[:2], 2), np.tile(tile[2:], 2)
        boxes = whole.clip(*limits)
        sizes = boxes[:, 2:] - boxes[:, :2]
        clear = (
            (areas(boxes) >= _MIN_VISIBLE * areas(whole))
            & (sizes.max(1) >= _MIN_LABEL_SIZE)
            & (sizes.min(1) >= 3)
        )
        if not source.complete:
            _fill(background, tile[None], False)
            _fill(background, boxes[clear], True)
        _fill(
            background, np.concatenate([_moved(labels.ignored, matrix).clip(*limits), boxes[~clear]]), False
        )
        return boxes[clear]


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
    random: np.random.Generator,
) -> NDArray[np.float64]:
    """A 2x3 map from the image to the tile, which shows most of `target` if there is one."""
    low, high = 0.9 * (tile_size / image_size).max(), _MAX_ZOOM
    if target is None:
        centre, sides = random.random(2) * image_size, np.zeros(2)
        high = max(low, 1.2)
    else:
        centre, sides = (target[:2] + target[2:]) / 2, np.maximum(target[2:] - target[:2], 1)
        high = min(high, 1.25 * (tile_size / sides).min())
        low = min(max(low, _MIN_TARGET_SIZE / sides.max()), high)
    zoom = low * (high / low) ** random.random() * 2 ** (random.normal(0, 0.1) * np.array([0.5, -0.5]))
    shown = tile_size / zoom
    centre = centre + random.uniform(-0.5, 0.5, 2) * np.maximum(shown - 0.8 * sides, 0.3 * shown)
    slack = np.abs(image_size - shown) / 2
    centre = centre.clip(image_size / 2 - slack, image_size / 2 + slack)
    turn = random.normal(0, 0.12) if random.random() < _ROTATED else 0.0
    linear = np.array([[1, -turn], [turn, 1]]) * zoom * (1 if random.random() < 0.5 else -1, 1)
    return np.column_stack([linear, tile_size / 2 - linear @ centre])


def _warped(image: np.ndarray, matrix: NDArray[np.float64], size: NDArray[np.int_]) -> np.ndarray:
    """Like the detector's pyramid, this halves the image until bilinear sampling skips no pixel."""
    linear = matrix[:, :2]
    while abs(linear[1, 1]) < 0.5 and min(image.shape[:2]) > 1:
        even = image[: image.shape[0] // 2 * 2, : image.shape[1] // 2 * 2]
        image, linear = cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), 2 * linear
    on_centres = np.column_stack([linear, matrix[:, 2] + linear.sum(axis=1) / 2 - 0.5])
    return cv2.warpAffine(image, on_centres, size.tolist(), borderValue=(114, 114, 114))


def _moved(boxes: Boxes, matrix: NDArray[np.float64]) -> Boxes:
    """The boxes around the ellipses that these boxes hold; turned corners would make them too large."""
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2 @ matrix[:, :2].T + matrix[:, 2]
    halves = np.sqrt(((boxes[:, 2:] - boxes[:, :2]) / 2) ** 2 @ matrix[:, :2].T ** 2)
    return np.concatenate([centres - halves, centres + halves], axis=1)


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
