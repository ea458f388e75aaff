"""Reference: coarse-to-fine search. A finer level is run only on tiles where somebody small may be.

Outside those tiles every map is zero, as beyond the edge of a picture. So a box counts only if the network
saw all of it. `pvqcv._native.fusion` gives the same bits.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import real_number, whole_number

from .._boxes import Boxes, areas, intersections
from ._levels import DenseLevel
from ._network import LEVEL_STEP

TileMask = NDArray[np.uint8]  # (rows, columns) of a level's tiles: 1 where the network runs

TILE = LEVEL_STEP  # pixels a side
CLEARANCE = 2.0  # pixels between a box and the nearest tile that was not run
EXPLAINED = 0.6  # the share of a hint that, within a sure box, makes it a part of that one


@dataclass(frozen=True)
class Zoom:
    """Which clusters are hints, and how much is searched for them. Each zoom level doubles the last."""

    min_logit: float  # of a hint's strongest box
    sure_logit: float  # from which a closer look would tell nothing new
    min_sure_size: float  # of the longer side, in the zoom level's pixels; a smaller box is always vague
    max_size: float  # of a hint, likewise
    context: float  # around a hint, in the same pixels
    max_enlargement: float  # pixels of the finest zoom level, for each of the frame's
    max_tiles: int  # of one level, which bounds the time of a crowd

    def __post_init__(self) -> None:
        real_number(self.min_logit, "the zoom's min_logit", -100, 100)
        real_number(self.sure_logit, "the zoom's sure_logit", self.min_logit, 100)
        real_number(self.min_sure_size, "the zoom's min_sure_size", 0, 1024)
        real_number(self.max_size, "the zoom's max_size", 1, 1024)
        real_number(self.context, "the zoom's context", CLEARANCE, 256)
        real_number(self.max_enlargement, "the zoom's max_enlargement", 0, 16)
        whole_number(self.max_tiles, "the zoom's max_tiles", 0, 1 << 16)


def hinted_tiles(boxes: Boxes, logits: NDArray[np.float64], level: DenseLevel, rule: Zoom) -> TileMask:
    """The tiles around these clusters, which come strongest first, for as long as `max_tiles` allows."""
    mask = np.zeros(level.tile_grid, np.uint8)
    sizes = ((boxes[:, 2:] - boxes[:, :2]) / level.placement[2:]).max(axis=1)
    sure = (logits >= rule.sure_logit) & (sizes >= rule.min_sure_size) & (sizes < 2 * rule.max_size)
    explained = (intersections(boxes, boxes[sure]) > EXPLAINED * areas(boxes)[:, None]).any(axis=1)
    hints = (logits > rule.min_logit) & (sizes < rule.max_size) & ~explained
    room = rule.max_tiles
    for tiles in _tiles_under(boxes[hints], level, mask, rule.context):
        if (new := int(np.count_nonzero(tiles == 0))) <= room:
            tiles[:], room = 1, room - new
    return mask


def seen_whole(boxes: Boxes, level: DenseLevel, mask: TileMask) -> NDArray[np.bool_]:
    """Which boxes lie on the mask's tiles alone."""
    return np.array(
        [bool(tiles.size and tiles.all()) for tiles in _tiles_under(boxes, level, mask, CLEARANCE)], bool
    )


def _tiles_under(boxes: Boxes, level: DenseLevel, mask: TileMask, margin: float) -> list[TileMask]:
    corner, zoom, limit = level.placement[:2], level.placement[2:], mask.shape[::-1]
    first = np.floor((boxes[:, :2] / zoom - corner - margin) / TILE).clip(0, limit).astype(int)
    end = np.ceil((boxes[:, 2:] / zoom - corner + margin) / TILE).clip(0, limit).astype(int)
    return [mask[top:bottom, left:right] for (left, top), (right, bottom) in zip(first, end, strict=True)]
