"""One frame on the vector kernels, spread over threads."""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from pvqcv._native import hog
from pvqcv.core._cpu import level_number
from pvqcv.core._parallel import run_jobs

from ._blocks import Blocks, inverse_norms
from ._network import OUTPUTS, Cropping, Inputs, Network
from ._plan import Plan
from ._pyramid import Pixels, View
from ._reference_frame import ReferenceFrame
from ._settings import Settings

_PIXELS_PER_THREAD = 500_000  # converting fewer takes less time than waking a thread
_BLOCKS_PER_JOB = 1500
_CROPS_PER_JOB = 4  # or a multiple: the kernels take four at once


@cache
def block_encoder(k: int, quiet_bits: int) -> hog.BlockEncoder:
    return hog.BlockEncoder(k, quiet_bits, inverse_norms(k))


class FastFrame(ReferenceFrame):
    """Only the L2-Hys control still leaves its normalising and scoring to the reference."""

    def __init__(self, image: Pixels, octave_count: int, threads: int = 1) -> None:
        self._level = level_number()
        self._threads = threads
        self.image = np.ascontiguousarray(image)
        self.octaves = self._build_octaves(self.image, octave_count)
        self._native = hog.Octaves(self.octaves)

    def _build_octaves(self, image: Pixels, count: int) -> list[Pixels]:
        height, width = image.shape[:2]
        octaves = [image if image.ndim == 2 else np.empty((height, width), np.uint8)]
        octaves += [np.empty((height >> octave, width >> octave), np.uint8) for octave in range(1, count)]
        strips = min(self._threads, height * width // _PIXELS_PER_THREAD + 1)
        strip_height = math.ceil(height / strips / 2 ** (count - 1)) << count - 1  # halves evenly throughout

        def fill(top: int) -> None:
            strip = [grey[top >> n : top + strip_height >> n] for n, grey in enumerate(octaves)]
            if image.ndim == 3:
                hog.to_grey(self._level, image[top : top + strip_height], strip[0])
            for n in range(1, count):
                hog.halve(self._level, strip[n - 1], strip[n])

        run_jobs(fill, range(0, height, strip_height), strips)
        return octaves

    def cells(self, view: View, rows: int, columns: int) -> NDArray[np.integer]:
        return hog.describe(self._level, block_encoder(1, 0), self._native, *view, rows, columns)[0]

    def blocks(self, settings: Settings, view: View, rows: int, columns: int) -> Blocks:
        if settings.features != "pvq":
            return super().blocks(settings, view, rows, columns)
        encoder = block_encoder(settings.k, settings.quiet_bits)
        return Blocks(*hog.describe(self._level, encoder, self._native, *view, rows + 1, columns + 1)[1:])

    def scan(
        self, plan: Plan, weights: NDArray[np.int8], seconds: NDArray[np.float64] | None = None
    ) -> NDArray[np.int16]:
        """`seconds`, with one thread, gathers the time of resizing, cells, encoding and scoring."""
        if plan.settings.features != "pvq":
            return super().scan(plan, weights)
        encoder = block_encoder(plan.settings.k, plan.settings.quiet_bits)
        scores = np.empty(plan.window_count, np.int16)
        run_jobs(
            lambda bands: hog.scan(self._level, encoder, weights, self._native, bands, scores, seconds),
            scan_jobs(plan, self._threads),
            self._threads,
        )
        return scores

    def describe_crops(self, cropping: Cropping, views: NDArray[np.int64]) -> Inputs:
        encoder = block_encoder(cropping.k, cropping.quiet_bits)
        return Inputs(*hog.describe_crops(self._level, encoder, cropping.grid, self._crops(views)))

    def run_network(self, network: Network, views: NDArray[np.int64]) -> NDArray[np.int32]:
        packed = _packed(network)
        step = _CROPS_PER_JOB * math.ceil(len(views) / _CROPS_PER_JOB / self._threads)
        if step >= len(views):
            return packed.run(self._level, self._crops(views))
        outputs = np.empty((len(views), OUTPUTS), np.int32)

        def run(first: int) -> None:
            outputs[first : first + step] = packed.run(self._level, self._crops(views[first : first + step]))

        run_jobs(run, range(0, len(views), step), self._threads)
        return outputs

    def _crops(self, views: NDArray[np.int64]) -> hog.Crops:
        return hog.Crops(np.atleast_3d(self.image), self._native, views)


@lru_cache(maxsize=8)
def _packed(network: Network) -> hog.PackedNetwork:
    encoder = block_encoder(network.cropping.k, network.cropping.quiet_bits)
    return hog.PackedNetwork(encoder, network.cropping.grid, network.embedding, network.layers)


@lru_cache(maxsize=32)
def scan_jobs(plan: Plan, threads: int) -> list[NDArray[np.int64]]:
    """Bands of window rows as `hog.scan` takes them, grouped into jobs, largest first.

    Neighbouring bands compute the blocks that they share twice, so a level is cut only if it would
    hold up the other threads.
    """
    window_rows, window_columns = plan.settings.window_blocks
    costs = [(level.rows + window_rows) * (level.columns + window_columns) for level in plan.levels]
    share = sum(costs) / threads
    jobs: list[list[tuple[int, ...]]] = []
    room = 0.0
    for ((octave, across, down), rows, columns, offset), cost in zip(plan.levels, costs, strict=True):
        band_rows = max(math.ceil(rows / math.ceil(cost / share)), window_rows)
        for top in range(0, rows, band_rows):
            if room <= 0:
                jobs.append([])
                room = _BLOCKS_PER_JOB if threads > 1 else math.inf
            count = min(band_rows, rows - top)
            level = (octave, across.size, down.size, across.border, down.border)
            jobs[-1].append((*level, columns, top, count, offset + top * columns))
            room -= cost * count / rows
    return [np.array(bands, np.int64) for bands in jobs]
