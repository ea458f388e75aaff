"""Reference: the second stage, a small integer network that rescores and moves the SVM's best windows.

Each candidate is cropped from the octaves and encoded again, in blocks of 2x2 quarter cells. The first
layer adds a row of weights per pulse, as in eq. 6, a row for the block's gain, and a term for its colours.
Convolutions follow, and the last one gives a score and four box regression deltas.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pvqcv.core._internal import real_number, whole_number

from .._boxes import Boxes
from ..features._blocks import MAX_PULSES
from ..features._cells import QUARTER
from ..features._crops import crop_rois, regions_around
from ..features._embedding import (
    MAX_ACTIVATION,
    OUTPUTS,
    Embedding,
    Inputs,
    check_array,
    check_channels,
    check_embedding,
    embed,
)

OUTPUT_UNIT = 1 << 12
MAX_BOX_DELTA = 0.5
_MAX_LAYERS = 16


@dataclass(frozen=True)
class Cropping:
    """How a candidate box becomes the network's input."""

    rows: int = 32  # of quarter cells
    columns: int = 16
    stride: int = 2  # between blocks, in quarter cells
    object_height: float = 96.0  # in the crop's pixels
    k: int = 32
    gain_floor_bits: int = 9

    def __post_init__(self) -> None:
        whole_number(self.rows, "the crop's rows", 2, 128)
        whole_number(self.columns, "the crop's columns", 2, 128)
        whole_number(self.stride, "the crop's stride", 1, 2)
        real_number(self.object_height, "the crop's object_height", QUARTER, QUARTER * self.rows)
        whole_number(self.k, "the crop's k", 1, MAX_PULSES)
        whole_number(self.gain_floor_bits, "the crop's gain_floor_bits", 0, 15)

    @property
    def grid(self) -> tuple[int, int, int]:
        return self.rows, self.columns, self.stride

    @property
    def block_shape(self) -> tuple[int, int]:
        return (self.rows - 2) // self.stride + 1, (self.columns - 2) // self.stride + 1

    @property
    def pixel_shape(self) -> tuple[int, int]:
        return QUARTER * self.rows + 2, QUARTER * self.columns + 2

    def rois(self, boxes: Boxes, octave_count: int) -> NDArray[np.int64]:
        height, width = self.pixel_shape
        regions = regions_around(boxes, width / self.object_height, height / self.object_height)
        return crop_rois(regions, width, height, octave_count)


class Layer(NamedTuple):
    weights: NDArray[np.int16]  # (outputs, height, width, inputs)
    biases: NDArray[np.int32]
    stride: int
    padding: int
    shift: int


@dataclass(frozen=True, eq=False)
class CropNetwork:
    cropping: Cropping
    embedding: Embedding
    layers: tuple[Layer, ...]

    def __post_init__(self) -> None:
        channels = check_embedding(self.embedding, self.cropping.k)
        real_number(len(self.layers), "the number of layers", 1, _MAX_LAYERS)
        shape = (*self.cropping.block_shape, channels)
        for layer in self.layers:
            shape = _checked_output_shape(layer, shape)
        if shape != (1, 1, OUTPUTS):
            raise ValueError(f"the network must end in {OUTPUTS} numbers; got {shape}")


def _checked_output_shape(layer: Layer, shape: tuple[int, int, int]) -> tuple[int, int, int]:
    rows, columns, channels = shape
    outputs, height, width, _ = layer.weights.shape
    check_array("a layer's weights", layer.weights, np.int16, (outputs, height, width, channels))
    check_array("a layer's biases", layer.biases, np.int32, (outputs,))
    check_channels(channels)
    whole_number(layer.stride, "a layer's stride", 1, 8)
    whole_number(layer.padding, "a layer's padding", 0, (min(height, width) - 1) // 2)
    whole_number(layer.shift, "a layer's shift", 0, 31)
    if height > rows + layer.padding or width > columns + layer.padding:
        raise ValueError("a layer's kernel is larger than its input")
    if largest_sum(layer.weights, layer.biases) >= 2**31:
        raise ValueError("a layer of the network could overflow")
    spare = 2 * layer.padding
    return (rows + spare - height) // layer.stride + 1, (columns + spare - width) // layer.stride + 1, outputs


def largest_sum(weights: np.ndarray, biases: np.ndarray) -> float:
    magnitudes = np.abs(weights.astype(np.float64)).sum(axis=(1, 2, 3))
    return float((MAX_ACTIVATION * magnitudes + np.abs(biases.astype(np.float64))).max())


def run_crop_network(network: CropNetwork, inputs: Inputs) -> NDArray[np.int32]:
    """(n, 5) outputs, in units of 1 / OUTPUT_UNIT."""
    sums: NDArray[np.integer] = embed(network.embedding, inputs)
    for weights, biases, stride, padding, shift in network.layers:
        maps = np.pad(sums.clip(0, MAX_ACTIVATION), ((0, 0), (padding,) * 2, (padding,) * 2, (0, 0)))
        patches = sliding_window_view(maps, weights.shape[1:], axis=(1, 2, 3))[:, ::stride, ::stride, 0]
        products = np.tensordot(patches.astype(np.float64), weights, axes=((3, 4, 5), (1, 2, 3)))  # exact
        sums = products.astype(np.int64) + biases >> shift
    return sums.reshape(-1, OUTPUTS).astype(np.int32)


def regress_boxes(boxes: Boxes, outputs: NDArray[np.int32]) -> Boxes:
    """Box regression: the boxes, moved and resized by the network's deltas."""
    deltas = (outputs[:, 1:] / OUTPUT_UNIT).clip(-MAX_BOX_DELTA, MAX_BOX_DELTA)
    sizes = boxes[:, 2:] - boxes[:, :2]
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2 + deltas[:, :2] * sizes[:, 1:]
    halves = sizes * (1 + deltas[:, 2:]) / 2
    return np.concatenate([centres - halves, centres + halves], axis=1)
