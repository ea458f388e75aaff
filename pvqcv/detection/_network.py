"""Reference: the second stage, a small integer network that rescores and moves the SVM's best windows.

Each candidate is cropped from the octaves and encoded again, in blocks of 2x2 quarter cells. The first
layer adds a row of weights per pulse, as in eq. 6, a row for the block's gain, and a term for its colours.
Convolutions follow, and the last one gives a score and four box regression deltas.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pvqcv.core._internal import real_number, whole_number

from ._blocks import BLOCK_BINS, MAX_PULSES, SCALE_BITS
from ._cells import QUARTER
from ._colour_features import BLOCK_COLOUR_FEATURES
from ._crops import crop_views, regions_around
from ._nms import Boxes

CHANNEL_STEP = 32
LOG_GAIN_LEVELS = 96
MAX_ACTIVATION = 4095
OUTPUTS = 5  # score; shift right and down, in box heights; change of width and of height
OUTPUT_UNIT = 1 << 12
MAX_BOX_DELTA = 0.5
_MAX_LAYERS = 16
_MAX_CHANNELS = 1024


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

    def views(self, boxes: Boxes, octave_count: int) -> NDArray[np.int64]:
        height, width = self.pixel_shape
        regions = regions_around(boxes, width / self.object_height, height / self.object_height)
        return crop_views(regions, width, height, octave_count)


class Inputs(NamedTuple):
    """The blocks of n crops. Each array starts with the axes (n, rows, columns)."""

    pulses: NDArray[np.uint8]  # 36 each
    scales: NDArray[np.uint16]
    log_gain: NDArray[np.uint8]
    colours: NDArray[np.int8]  # 12 each


class Embedding(NamedTuple):
    """The first layer. Each table has a column per channel."""

    pulse_weights: NDArray[np.int16]
    log_gain_weights: NDArray[np.int16]
    colour_weights: NDArray[np.int16]


class Layer(NamedTuple):
    weights: NDArray[np.int16]  # (outputs, height, width, inputs)
    biases: NDArray[np.int32]
    stride: int
    padding: int
    shift: int


@dataclass(frozen=True, eq=False)
class Network:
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


def check_embedding(embedding: Embedding, k: int) -> int:
    """Returns its channels."""
    _, channels = embedding.pulse_weights.shape
    for name, rows in zip(
        Embedding._fields, (BLOCK_BINS, LOG_GAIN_LEVELS, BLOCK_COLOUR_FEATURES), strict=True
    ):
        check_array(name, getattr(embedding, name), np.int16, (rows, channels))
    if largest_embeddings(embedding, k).max() >= 2**15:
        raise ValueError("the network's first layer could overflow")
    return channels


def check_channels(channels: int) -> None:
    if channels % CHANNEL_STEP or channels > _MAX_CHANNELS:
        raise ValueError(f"channels come in steps of {CHANNEL_STEP}, up to {_MAX_CHANNELS}; got {channels}")


def check_array(name: str, array: np.ndarray, dtype: type, shape: tuple[int, ...]) -> None:
    if array.dtype != dtype or array.shape != shape or not array.size:
        raise ValueError(f"{name} must be {dtype.__name__} {shape}; got {array.dtype} {array.shape}")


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


def largest_embeddings(tables: Sequence[np.ndarray], k: int) -> NDArray[np.float64]:
    """A bound on each channel of the first layer's 16-bit sums, before and after scaling."""
    pulse, log_gain, colour = (np.abs(table.astype(np.float64)) for table in tables)
    scaled = 1.02 * np.linalg.norm(pulse, axis=0) + 1 + log_gain.max(axis=0) + colour.sum(axis=0)
    return np.maximum(k * pulse.max(axis=0), scaled)


def largest_sum(weights: np.ndarray, biases: np.ndarray) -> float:
    magnitudes = np.abs(weights.astype(np.float64)).sum(axis=(1, 2, 3))
    return float((MAX_ACTIVATION * magnitudes + np.abs(biases.astype(np.float64))).max())


def log_gain_levels(totals: NDArray[np.integer]) -> NDArray[np.uint8]:
    """A block's gain, at eight steps an octave."""
    fraction, exponent = np.frexp(totals + 32.0)
    return (8 * exponent + 16 * fraction - 56).astype(np.uint8)


def embed(embedding: Embedding, inputs: Inputs) -> NDArray[np.int32]:
    """The first layer's activations."""
    pulse_weights, log_gain_weights, colour_weights = (table.astype(np.int32) for table in embedding)
    dots = inputs.pulses @ pulse_weights  # eq. 4: the kernels add a row per pulse
    sums = dots * inputs.scales[..., None] + (1 << SCALE_BITS - 1) >> SCALE_BITS
    colours = (inputs.colours[..., None] * colour_weights + 64 >> 7).sum(axis=-2, dtype=np.int32)
    return (sums + log_gain_weights[inputs.log_gain] + colours).clip(0, MAX_ACTIVATION)


def run_network(network: Network, inputs: Inputs) -> NDArray[np.int32]:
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
