"""One frame on the vector kernels, spread over threads."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import cpu, detector, fusion
from pvqcv.core._internal import YuvImage, isa_number, start_workers, thread_count

from .._weak_cache import weak_cache
from ..dense._fast_maps import Tiles, borrowed_maps, whole_tiles
from ..dense._levels import DenseLevel
from ..dense._network import DenseNetwork
from ..dense._zoom import TileMask
from ..features._blocks import Blocks, inverse_norms
from ..features._embedding import Inputs
from ..features._pyramid import Image, Pixels, View
from ..svm._crop_network import CropNetwork, Cropping
from ..svm._settings import SvmSettings
from ..svm._window_plan import WindowPlan
from ._reference_frame import ReferenceFrame

_WINDOWS_PER_THREAD = 1500  # fewer take less time than waking a thread
_MAX_THREADS = 16


class Band(NamedTuple):
    """Some rows of one level's windows: BandRow in pyx/detector.pyx."""

    octave: int
    level_width: int
    level_height: int
    left_border: int
    top_border: int
    window_columns: int
    first_row: int
    row_count: int
    score_offset: int


class Workers(NamedTuple):
    pool: detector.ThreadPool | None
    threads: int  # with the caller's thread


ALONE = Workers(None, 1)


@cache
def block_encoder(k: int, gain_floor_bits: int) -> detector.BlockEncoder:
    return detector.BlockEncoder(k, gain_floor_bits, inverse_norms(k))


class FastFrame(ReferenceFrame):
    """Only the L2-Hys control still leaves its normalising and scoring to the reference."""

    def __init__(self, image: Image, octave_count: int, workers: Workers = ALONE) -> None:
        self._isa, self.workers = isa_number(), workers
        self.image, chroma = image, None
        if isinstance(image, YuvImage):
            pixels, *planes = map(_with_contiguous_rows, (image.y, image.u, image.v))
            chroma = *planes, *image.chroma_shifts, image.full_range
        else:
            pixels = _with_contiguous_rows(image)
        pixels = pixels[..., None] if pixels.ndim == 2 else pixels
        self._native = detector.Octaves(self._isa, workers.pool, pixels, octave_count, chroma)
        self.octaves = list(self._native.arrays)

    def cells(self, view: View, rows: int, columns: int) -> NDArray[np.integer]:
        return detector.describe(self._isa, block_encoder(1, 0), self._native, *view, rows, columns)[0]

    def blocks(self, settings: SvmSettings, view: View, rows: int, columns: int) -> Blocks:
        if settings.features != "pvq":
            return super().blocks(settings, view, rows, columns)
        encoder = block_encoder(settings.k, settings.gain_floor_bits)
        return Blocks(*detector.describe(self._isa, encoder, self._native, *view, rows + 1, columns + 1)[1:])

    def scan(
        self, plan: WindowPlan, weights: NDArray[np.int8], seconds: NDArray[np.float64] | None = None
    ) -> NDArray[np.int16]:
        """`seconds`, with one thread, gathers the time of resizing, cells, encoding and scoring."""
        if plan.settings.features != "pvq":
            return super().scan(plan, weights)
        encoder = block_encoder(plan.settings.k, plan.settings.gain_floor_bits)
        scores = np.empty(plan.window_count, np.int16)
        if plan.levels:
            bands = scan_bands(plan, self.workers.threads)
            detector.scan(
                self._isa, self.workers.pool, encoder, weights, self._native, bands, scores, seconds
            )
        return scores

    def describe_crops(self, cropping: Cropping, rois: NDArray[np.int64]) -> Inputs:
        encoder = block_encoder(cropping.k, cropping.gain_floor_bits)
        return Inputs(
            *detector.describe_crops(self._isa, encoder, cropping.grid, detector.Crops(self._native, rois))
        )

    def run_crop_network(self, network: CropNetwork, rois: NDArray[np.int64]) -> NDArray[np.int32]:
        return _packed(network).run(self._isa, self.workers.pool, detector.Crops(self._native, rois))

    @contextmanager
    def run_dense(
        self, network: DenseNetwork, level: DenseLevel, mask: TileMask | None = None
    ) -> Iterator[Sequence[NDArray[np.int32]]]:
        """A head's sums are followed by zeros, up to a whole vector."""
        with borrowed_maps(network, level) as maps:
            self.fill_maps(maps, level, mask)
            yield maps.outputs

    def fill_maps(self, maps: detector.DenseMaps, level: DenseLevel, mask: TileMask | None = None) -> None:
        """Compute the maps afresh: whole, or on a mask's tiles."""
        tiles = whole_tiles(level.rows, level.columns) if mask is None else fusion.mask_rectangles(mask)
        self._run_maps(maps, level, tiles, measure_exposure=True, isolated=mask is not None)

    def update_maps(self, maps: detector.DenseMaps, level: DenseLevel, tiles: Tiles) -> None:
        """Compute only the cells over some tiles, among their old neighbours and at the old exposure."""
        self._run_maps(maps, level, tiles, measure_exposure=False, isolated=False)

    def _run_maps(self, maps: detector.DenseMaps, level: DenseLevel, tiles: Tiles, **how: bool) -> None:
        dots = uses_dot_products(self._isa)
        maps.run(
            self._isa,
            self.workers.pool,
            self._native,
            level.view,
            tiles,
            margin=0,
            dot_products=dots,
            **how,
        )


def _with_contiguous_rows(pixels: Pixels) -> Pixels:
    return pixels if pixels[:1].flags.c_contiguous else np.ascontiguousarray(pixels)


@cache
def uses_dot_products(isa: int) -> bool:
    """A CPU that is forced down to AVX2 stands in for one that has no more, and so has no VNNI."""
    return not cpu.supports(isa + 1) and detector.has_dot_products(isa)


@contextmanager
def worker_pool(work: int, threads: int | None) -> Iterator[Workers]:
    """Up to `threads` threads, for as much work as so many windows, while the block lasts."""
    count = min(thread_count(threads), work // _WINDOWS_PER_THREAD + 1, _MAX_THREADS)
    if count == 1:
        yield ALONE
        return
    pool = detector.ThreadPool()
    try:
        start_workers(pool.work, count - 1)
        yield Workers(pool, count)
    finally:
        pool.shutdown()


@weak_cache
def _packed(network: CropNetwork) -> detector.PackedCropNetwork:
    encoder = block_encoder(network.cropping.k, network.cropping.gain_floor_bits)
    return detector.PackedCropNetwork(encoder, network.cropping.grid, network.embedding, network.layers)


@lru_cache(maxsize=32)
def scan_bands(plan: WindowPlan, threads: int) -> NDArray[np.int64]:
    """Bands of window rows as `detector.scan` takes them, largest level first.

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
