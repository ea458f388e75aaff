"""One frame on the vector kernels, spread over threads."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import hog
from pvqcv.core._internal import level_number, start_workers

from ._blocks import Blocks, inverse_norms
from ._network import Cropping, Inputs, Network
from ._plan import Plan
from ._pyramid import Pixels, View
from ._reference_frame import ReferenceFrame
from ._settings import Settings

_WINDOWS_PER_THREAD = 1500  # fewer take less time than waking a thread
_MAX_THREADS = 16


class Band(NamedTuple):
    """Some rows of one level's windows: BandRow in pyx/hog.pyx."""

    octave: int
    level_width: int
    level_height: int
    left_border: int
    top_border: int
    window_columns: int
    first_row: int
    row_count: int
    score_offset: int


@cache
def block_encoder(k: int, gain_floor_bits: int) -> hog.BlockEncoder:
    return hog.BlockEncoder(k, gain_floor_bits, inverse_norms(k))


class FastFrame(ReferenceFrame):
    """Only the L2-Hys control still leaves its normalising and scoring to the reference."""

    def __init__(
        self, image: Pixels, octave_count: int, pool: hog.ThreadPool | None = None, threads: int = 1
    ) -> None:
        self._level, self._pool, self._threads = level_number(), pool, threads
        self.image = np.ascontiguousarray(image)
        self._native = hog.Octaves(self._level, pool, self.image.reshape(*image.shape[:2], -1), octave_count)
        self.octaves = list(self._native.arrays)

    def cells(self, view: View, rows: int, columns: int) -> NDArray[np.integer]:
        return hog.describe(self._level, block_encoder(1, 0), self._native, *view, rows, columns)[0]

    def blocks(self, settings: Settings, view: View, rows: int, columns: int) -> Blocks:
        if settings.features != "pvq":
            return super().blocks(settings, view, rows, columns)
        encoder = block_encoder(settings.k, settings.gain_floor_bits)
        return Blocks(*hog.describe(self._level, encoder, self._native, *view, rows + 1, columns + 1)[1:])

    def scan(
        self, plan: Plan, weights: NDArray[np.int8], seconds: NDArray[np.float64] | None = None
    ) -> NDArray[np.int16]:
        """`seconds`, with one thread, gathers the time of resizing, cells, encoding and scoring."""
        if plan.settings.features != "pvq":
            return super().scan(plan, weights)
        encoder = block_encoder(plan.settings.k, plan.settings.gain_floor_bits)
        scores = np.empty(plan.window_count, np.int16)
        if plan.levels:
            bands = scan_bands(plan, self._threads)
            hog.scan(self._level, self._pool, encoder, weights, self._native, bands, scores, seconds)
        return scores

    def describe_crops(self, cropping: Cropping, views: NDArray[np.int64]) -> Inputs:
        encoder = block_encoder(cropping.k, cropping.gain_floor_bits)
        return Inputs(
            *hog.describe_crops(self._level, encoder, cropping.grid, hog.Crops(self._native, views))
        )

    def run_network(self, network: Network, views: NDArray[np.int64]) -> NDArray[np.int32]:
        return _packed(network).run(self._level, self._pool, hog.Crops(self._native, views))


@contextmanager
def threaded_frame(image: Pixels, plan: Plan, threads: int) -> Iterator[FastFrame]:
    """A frame whose kernels run on up to `threads` threads, while the block lasts."""
    threads = min(threads, plan.window_count // _WINDOWS_PER_THREAD + 1, _MAX_THREADS)
    if threads == 1:
        yield FastFrame(image, plan.octave_count)
        return
    pool = hog.ThreadPool()
    try:
        start_workers(pool.work, threads - 1)
        yield FastFrame(image, plan.octave_count, pool, threads)
    finally:
        pool.shutdown()


@lru_cache(maxsize=8)
def _packed(network: Network) -> hog.PackedNetwork:
    encoder = block_encoder(network.cropping.k, network.cropping.gain_floor_bits)
    return hog.PackedNetwork(encoder, network.cropping.grid, network.embedding, network.layers)


@lru_cache(maxsize=32)
def scan_bands(plan: Plan, threads: int) -> NDArray[np.int64]:
    """Bands of window rows as `hog.scan` takes them, largest level first.

    Neighbouring bands compute the blocks that they share twice, so a level is cut only if it would
    hold up the other threads.
    """
    window_rows, window_columns = plan.settings.window_blocks
    costs = [(level.rows + window_rows) * (level.columns + window_columns) for level in plan.levels]
    share = sum(costs) / threads
    bands = []
    for ((octave, across, down), rows, columns, offset), cost in zip(plan.levels, costs, strict=True):
        band_rows = max(math.ceil(rows / math.ceil(cost / share)), window_rows)
        bands += [
            Band(
                octave=octave,
                level_width=across.size,
                level_height=down.size,
                left_border=across.border,
                top_border=down.border,
                window_columns=columns,
                first_row=top,
                row_count=min(band_rows, rows - top),
                score_offset=offset + top * columns,
            )
            for top in range(0, rows, band_rows)
        ]
    return np.array(bands, np.int64)
