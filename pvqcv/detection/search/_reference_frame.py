"""One frame on the reference path: OpenCV's pyramid and gradients, and NumPy for the rest."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from .._boxes import Boxes
from ..dense._levels import DenseLevel
from ..dense._network import DenseNetwork, run_dense_network
from ..dense._zoom import TileMask
from ..features import _cells, _pyramid
from ..features._blocks import Blocks, encode_blocks, join_cells, normalise_blocks
from ..features._cells import CELL, HALO, QUARTER
from ..features._colour_features import Exposure, colour_features, level_exposure
from ..features._crops import as_view
from ..features._embedding import OUTPUTS, Inputs, log_gain_levels
from ..features._pyramid import Image, View
from ..svm._crop_network import CropNetwork, Cropping, run_crop_network
from ..svm._scoring import window_scores
from ..svm._settings import SvmSettings
from ..svm._window_plan import WindowPlan

_BAND_BLOCKS = 1 << 16  # scored at once, which bounds the memory that the products take


class ReferenceFrame:
    """The definition of the detector. `FastFrame` gives the same bits."""

    def __init__(self, image: Image, octave_count: int) -> None:
        self.image = image
        self.octaves = _pyramid.octaves(image, octave_count)

    def cells(self, view: View, rows: int, columns: int) -> NDArray[np.integer]:
        return _cells.cells(
            _pyramid.render(self.octaves, view, CELL * rows + 2 * HALO, CELL * columns + 2 * HALO)
        )

    def blocks(self, settings: SvmSettings, view: View, rows: int, columns: int) -> Blocks:
        histograms = join_cells(self.cells(view, rows + 1, columns + 1))
        if settings.features == "l2hys":
            return normalise_blocks(histograms, settings.gain_floor_bits)
        return encode_blocks(histograms, settings.k, settings.gain_floor_bits)

    def scan(self, plan: WindowPlan, weights: NDArray[np.int8]) -> NDArray[np.int16]:
        """The score of every window of the plan, in its order."""
        extra_rows, extra_columns = weights.shape[0] - 1, weights.shape[1] - 1
        scores = [np.empty(0, np.int16)]
        for view, rows, columns, _ in plan.levels:
            blocks = self.blocks(plan.settings, view, rows + extra_rows, columns + extra_columns)
            step = max(_BAND_BLOCKS // columns, 1)
            for top in range(0, rows, step):
                band = np.s_[top : top + step + extra_rows]
                scores.append(
                    window_scores(Blocks(blocks.pulses[band], blocks.scales[band]), weights).ravel()
                )
        return np.concatenate(scores)

    def describe_view(
        self,
        view: View,
        grid: tuple[int, int, int],
        k: int,
        gain_floor_bits: int,
        exposure: Exposure | None = None,
    ) -> Inputs:
        """A network's inputs. `grid` is the rows and columns of quarter cells, and the blocks' stride."""
        rows, columns, stride = grid
        pixels = _pyramid.render(self.octaves, view, QUARTER * rows + 2, QUARTER * columns + 2)
        histograms = join_cells(_cells.quarter_cells(pixels))[::stride, ::stride]
        colours = join_cells(colour_features(self.image, view, rows, columns, exposure))[::stride, ::stride]
        blocks = encode_blocks(histograms, k, gain_floor_bits)
        return Inputs(*blocks, log_gain_levels(histograms.sum(axis=-1)), colours.astype(np.int8))

    def describe_crops(self, cropping: Cropping, rois: NDArray[np.int64]) -> Inputs:
        crops = [
            self.describe_view(as_view(v), cropping.grid, cropping.k, cropping.gain_floor_bits) for v in rois
        ]
        return Inputs(*(np.stack(arrays) for arrays in zip(*crops, strict=True)))

    @contextmanager
    def run_dense(
        self, network: DenseNetwork, level: DenseLevel, mask: TileMask | None = None
    ) -> Iterator[Sequence[NDArray[np.int32]]]:
        """The sums of each head, while the block lasts. Outside a mask's tiles they mean nothing."""
        yield run_dense_network(network, self.dense_inputs(network, level), mask)

    def dense_inputs(self, network: DenseNetwork, level: DenseLevel) -> Inputs:
        rows, columns = 2 * level.rows, 2 * level.columns
        exposure = level_exposure(self.image, level.view, rows, columns)
        return self.describe_view(
            level.view, (rows, columns, 2), network.k, network.gain_floor_bits, exposure
        )

    def run_crop_network(self, network: CropNetwork, rois: NDArray[np.int64]) -> NDArray[np.int32]:
        outputs = np.empty((len(rois), OUTPUTS), np.int32)
        for number, view in enumerate(rois):
            outputs[number] = run_crop_network(network, self.describe_crops(network.cropping, view[None]))[0]
        return outputs

    def rescore(self, network: CropNetwork, boxes: Boxes) -> NDArray[np.int32]:
        """The network's outputs for each box."""
        return self.run_crop_network(network, network.cropping.rois(boxes, len(self.octaves)))
