"""One frame on the reference path: OpenCV's pyramid and gradients, and NumPy for the rest."""

import numpy as np
from numpy.typing import NDArray

from . import _cells, _pyramid
from ._blocks import Blocks, encode_blocks, join_cells, normalise_blocks
from ._cells import CELL, HALO
from ._colour_features import colour_features
from ._crops import as_view
from ._network import OUTPUTS, Cropping, Inputs, Network, log_gain_levels, run_network
from ._nms import Boxes
from ._plan import Plan
from ._pyramid import Pixels, View
from ._scoring import window_scores
from ._settings import Settings

_BAND_BLOCKS = 1 << 16  # scored at once, which bounds the memory that the products take


class ReferenceFrame:
    """The definition of the detector. `FastFrame` gives the same bits."""

    def __init__(self, image: Pixels, octave_count: int) -> None:
        self.image = image
        self.octaves = _pyramid.octaves(image, octave_count)

    def cells(self, view: View, rows: int, columns: int) -> NDArray[np.integer]:
        return _cells.cells(
            _pyramid.render(self.octaves, view, CELL * rows + 2 * HALO, CELL * columns + 2 * HALO)
        )

    def blocks(self, settings: Settings, view: View, rows: int, columns: int) -> Blocks:
        histograms = join_cells(self.cells(view, rows + 1, columns + 1))
        if settings.features == "l2hys":
            return normalise_blocks(histograms, settings.gain_floor_bits)
        return encode_blocks(histograms, settings.k, settings.gain_floor_bits)

    def scan(self, plan: Plan, weights: NDArray[np.int8]) -> NDArray[np.int16]:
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

    def describe_crops(self, cropping: Cropping, views: NDArray[np.int64]) -> Inputs:
        crops = []
        strided = np.s_[:: cropping.stride, :: cropping.stride]
        for view in map(as_view, views):
            quarters = _cells.quarter_cells(_pyramid.render(self.octaves, view, *cropping.pixel_shape))
            histograms = join_cells(quarters)[strided]
            colours = join_cells(colour_features(self.image, view, cropping.rows, cropping.columns))[strided]
            blocks = encode_blocks(histograms, cropping.k, cropping.gain_floor_bits)
            crops.append((*blocks, log_gain_levels(histograms.sum(axis=-1)), colours.astype(np.int8)))
        return Inputs(*(np.stack(arrays) for arrays in zip(*crops, strict=True)))

    def run_network(self, network: Network, views: NDArray[np.int64]) -> NDArray[np.int32]:
        outputs = np.empty((len(views), OUTPUTS), np.int32)
        for number, view in enumerate(views):
            outputs[number] = run_network(network, self.describe_crops(network.cropping, view[None]))[0]
        return outputs

    def rescore(self, network: Network, boxes: Boxes) -> NDArray[np.int32]:
        """The network's outputs for each box."""
        return self.run_network(network, network.cropping.views(boxes, len(self.octaves)))
