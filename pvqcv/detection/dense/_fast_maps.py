"""The dense network on the vector kernels: its packed weights, its maps, and the tiles of a level."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import detector

from .._boxes import Rectangle
from .._weak_cache import weak_cache
from ..features._blocks import inverse_norms
from ._levels import DenseLevel
from ._network import BLOCK, DenseNetwork

Tiles = NDArray[np.int32]  # (n, 4): left, top, right and bottom, in blocks

TILE_ROWS, TILE_COLUMNS = 16, 64  # at most: as in pyx/detector/dense/dense.h


@weak_cache
def _packed(network: DenseNetwork) -> detector.PackedDenseNetwork:
    encoder = detector.BlockEncoder(network.k, network.gain_floor_bits, inverse_norms(network.k))
    return detector.PackedDenseNetwork(encoder, network.embedding, network.layers, network.heads)


def new_maps(network: DenseNetwork, level: DenseLevel) -> detector.DenseMaps:
    return detector.DenseMaps(_packed(network), level.rows, level.columns)


@lru_cache(maxsize=16)
def _spare_maps(network: DenseNetwork, rows: int, columns: int) -> list[detector.DenseMaps]:
    return []


@contextmanager
def borrowed_maps(network: DenseNetwork, level: DenseLevel) -> Iterator[detector.DenseMaps]:
    """Maps with stale content. Fresh ones would cost a frame hundreds of page faults."""
    spare = _spare_maps(network, level.rows, level.columns)
    try:
        maps = spare.pop()
    except IndexError:
        maps = new_maps(network, level)
    try:
        yield maps
    finally:
        spare.append(maps)


@lru_cache(maxsize=32)
def whole_tiles(rows: int, columns: int) -> Tiles:
    return np.array(_split(0, 0, columns, rows), np.int32)


def tiles_over(level: DenseLevel, rectangles: Iterable[Rectangle]) -> Tiles:
    """Reference for `fusion.tiles_over`: the blocks of a level that these rectangles of the frame touch."""
    x, y, zoom_x, zoom_y = level.placement
    tiles = []
    for left, top, right, bottom in rectangles:
        tiles += _split(
            max(int((left / zoom_x - x) / BLOCK), 0),
            max(int((top / zoom_y - y) / BLOCK), 0),
            min(math.ceil((right / zoom_x - x) / BLOCK), level.columns),
            min(math.ceil((bottom / zoom_y - y) / BLOCK), level.rows),
        )
    return np.array(tiles, np.int32).reshape(-1, 4)


def _split(left: int, top: int, right: int, bottom: int) -> list[tuple[int, int, int, int]]:
    return [
        (x, y, min(x + TILE_COLUMNS, right), min(y + TILE_ROWS, bottom))
        for x in range(left, right, TILE_COLUMNS)
        for y in range(top, bottom, TILE_ROWS)
    ]
