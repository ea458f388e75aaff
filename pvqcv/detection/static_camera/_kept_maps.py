"""The dense network's maps of a fixed camera, which are computed again only where they are out of date."""

from contextlib import AbstractContextManager, nullcontext
from functools import partial

import cv2
import numpy as np

from pvqcv._native import detector, fusion

from .._boxes import Rectangle
from ..dense._fast_maps import Tiles, new_maps
from ..dense._levels import DenseLevel
from ..dense._network import DenseNetwork
from ..dense._zoom import TileMask
from ..search._fast_frame import FastFrame
from ..search._frame_search import HeadSums, RunDense

_NEIGHBOURS = np.ones((3, 3), np.uint8)


class KeptMaps:
    def __init__(self, network: DenseNetwork) -> None:
        self._network = network
        self._maps: dict[DenseLevel, detector.DenseMaps] = {}
        self._current: dict[DenseLevel, TileMask] = {}  # tiles up to date, of each level run since a cut

    def next_frame(self, frame: FastFrame, changed: list[Rectangle] | None) -> RunDense:
        """`changed` is None if all of the frame is to be searched."""
        if changed is None:
            self._current.clear()
        rectangles = np.array(changed or [], np.float64).reshape(-1, 4)
        # Also of a zoom level that this frame will not need.
        changes = {level: fusion.tiles_over(level, rectangles, mask) for level, mask in self._current.items()}
        return partial(self._run, frame, changes)

    def _run(
        self, frame: FastFrame, changes: dict[DenseLevel, Tiles], level: DenseLevel, mask: TileMask | None
    ) -> AbstractContextManager[HeadSums]:
        if level not in self._maps:
            self._maps[level] = new_maps(self._network, level)
        maps = self._maps[level]
        if level not in changes:
            frame.fill_maps(maps, level, mask)
            self._current[level] = np.ones(level.tile_grid, np.uint8) if mask is None else mask.copy()
        elif mask is None:
            frame.update_maps(maps, level, changes[level])
        elif (stale := mask > self._current[level]).any():
            # Neighbours too, since they were computed without the context of a tile that is new.
            redone = np.asarray(cv2.dilate(stale.view(np.uint8), _NEIGHBOURS), np.uint8) & mask
            frame.update_maps(maps, level, fusion.mask_rectangles(redone))
            self._current[level] |= redone
        return nullcontext(maps.outputs)
