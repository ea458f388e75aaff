"""Reference: the dense network, which reads a whole level's PVQ blocks and gives a box at every cell.

The first layer is the crop network's: it adds a row of weights per pulse (paper V and VII). Convolutions
with 8-bit weights and 7-bit activations follow. Heads read some of their maps, and give five numbers a cell.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pvqcv.core._internal import real_number, whole_number

from ..features._blocks import MAX_PULSES
from ..features._embedding import (
    CHANNEL_STEP,
    OUTPUTS,
    Embedding,
    Inputs,
    check_array,
    check_channels,
    check_embedding,
    embed,
)

BLOCK = 8  # pixels a side
MAX_DENSE_ACTIVATION = 127  # so AVX2's byte multiply-add cannot saturate, and NEON's signed one is exact
EMBEDDING_SHIFT = 5
MAX_GROUP_WEIGHT = (2**15 - 1) // MAX_DENSE_ACTIVATION
BOX_GAIN = 0.25  # the change of a box for an output of 1
LEVEL_STEP = 32  # a level's sides are multiples of this, which is the largest stride
_MAX_LAYERS, _MAX_HEADS = 48, 8


class DenseLayer(NamedTuple):
    """A padded convolution and ReLU. Map 0 is the first layer's, and layer n writes map n + 1."""

    weights: NDArray[np.int8]  # (outputs, size, size, inputs), with a size of 1 or 3
    biases: NDArray[np.int32]
    multipliers: NDArray[np.uint16]  # in Q16, after the shift
    skip_weights: NDArray[np.int16]
    source: int
    stride: int
    shift: int
    skip: int | None  # a map that is added before the ReLU, enlarged if it is coarser


@dataclass(frozen=True, eq=False)
class Head:
    """A 1x1 convolution that gives split x split boxes a cell: a logit, a shift and a size for each."""

    weights: NDArray[np.int8]
    biases: NDArray[np.int32]
    multipliers: NDArray[np.uint16]
    source: int
    shift: int
    split: int
    anchor: float  # the side of a box whose outputs are 0, in the level's pixels

    @cached_property
    def units(self) -> NDArray[np.float64]:
        """What one step of each sum stands for."""
        return np.ldexp(self.multipliers.astype(np.float64), -self.shift)


@dataclass(frozen=True, eq=False)
class DenseNetwork:
    k: int
    gain_floor_bits: int
    embedding: Embedding
    layers: tuple[DenseLayer, ...]
    heads: tuple[Head, ...]

    def __post_init__(self) -> None:
        whole_number(self.k, "the dense network's k", 1, MAX_PULSES)
        whole_number(self.gain_floor_bits, "the dense network's gain_floor_bits", 0, 15)
        real_number(len(self.layers), "the number of dense layers", 1, _MAX_LAYERS)
        real_number(len(self.heads), "the number of heads", 1, _MAX_HEADS)
        channels = [check_embedding(self.embedding, self.k)]
        for layer in self.layers:
            channels.append(_checked_outputs(layer, channels, sizes=(1, 3)))
            whole_number(layer.stride, "a dense layer's stride", 1, 2)
            whole_number(layer.shift, "a dense layer's shift", 0, 31)
            check_array("a dense layer's skip weights", layer.skip_weights, np.int16, (channels[-1],))
            if layer.multipliers.max() >= 2**15:
                raise ValueError("a dense layer's multipliers must be under a half")
        for count in channels:
            check_channels(count)
        if max(self.strides) > LEVEL_STEP:
            raise ValueError(f"the dense network's stride may reach {LEVEL_STEP}; got {max(self.strides)}")
        for number, layer in enumerate(self.layers):
            if layer.skip is not None:
                skip = whole_number(layer.skip, "a dense layer's skip", 0, number)
                if channels[skip] != channels[number + 1] or self.strides[skip] < self.strides[number + 1]:
                    raise ValueError("a dense layer adds a map of another shape")
        for head in self.heads:
            whole_number(head.shift, "a head's shift", 0, 60)
            real_number(head.anchor, "a head's anchor", 1, 1024)
            outputs = OUTPUTS * whole_number(head.split, "a head's split", 1, 2) ** 2
            if _checked_outputs(head, channels, sizes=(1,)) != outputs:
                raise ValueError(f"a head needs {outputs} outputs")

    @cached_property
    def strides(self) -> list[int]:
        """Of each map, in pixels."""
        strides = [BLOCK]
        for layer in self.layers:
            strides.append(strides[layer.source] * layer.stride)
        return strides

    @property
    def convolutions(self) -> list[DenseLayer | Head]:
        return [*self.layers, *self.heads]

    @cached_property
    def pulse_ratio(self) -> float | None:
        """K / N if the weights are PVQ pulses, so that all channels of a layer have the same K."""
        rows = [np.abs(each.weights.astype(int)).reshape(len(each.weights), -1) for each in self.convolutions]
        if any(np.ptp(each.sum(axis=1)) for each in rows):
            return None
        return round(float(sum(each.sum() for each in rows) / sum(each.size for each in rows)), 3)


def _checked_outputs(layer: DenseLayer | Head, channels: list[int], sizes: tuple[int, ...]) -> int:
    inputs = channels[whole_number(layer.source, "a dense layer's source", 0, len(channels) - 1)]
    outputs, size, _, _ = layer.weights.shape
    check_array("a dense layer's weights", layer.weights, np.int8, (outputs, size, size, inputs))
    check_array("a dense layer's biases", layer.biases, np.int32, (outputs,))
    check_array("a dense layer's multipliers", layer.multipliers, np.uint16, (outputs,))
    if size not in sizes:
        raise ValueError(f"a dense layer cannot be {size}x{size}")
    check_channels(inputs)
    # With these two bounds, the whole sum and the skip fit 32 bits at any depth that is allowed.
    if group_weights(layer.weights).max() > MAX_GROUP_WEIGHT or np.abs(layer.biases / 2**30).max() > 1:
        raise ValueError("a layer of the dense network could overflow")
    return outputs


def group_weights(weights: np.ndarray) -> NDArray[np.float64]:
    """For each output, the largest sum of like-signed weights that share a 16-bit lane.

    Without VNNI, the kernels sum the products of CHANNEL_STEP inputs in two such lanes, two inputs of every
    four in each, and only then widen them. That saves over a quarter of the instructions.
    """
    steps = weights.astype(np.float64).reshape(-1, CHANNEL_STEP)
    in_lane = np.eye(2)[np.arange(CHANNEL_STEP) // 2 % 2]
    larger = (np.abs(steps) @ in_lane + np.abs(steps @ in_lane)) / 2  # of the positive and the negative sum
    return np.asarray(larger.reshape(len(weights), -1).max(axis=1))


def run_dense_network(
    network: DenseNetwork, inputs: Inputs, mask: NDArray[np.uint8] | None = None
) -> list[NDArray[np.int32]]:
    """The (rows, columns, outputs) sums of each head, from a level's (rows, columns) inputs.

    `mask` has a number for each cell of the coarsest map. Where that is 0, so is every map.
    """
    return run_from_first_map(network, first_map(network, inputs), mask)


def first_map(network: DenseNetwork, inputs: Inputs) -> NDArray[np.int32]:
    return embed(network.embedding, inputs) >> EMBEDDING_SHIFT


def run_from_first_map(
    network: DenseNetwork, first: NDArray[np.integer], mask: NDArray[np.uint8] | None = None
) -> list[NDArray[np.int32]]:
    def masked(values: NDArray[np.integer]) -> NDArray[np.integer]:
        if mask is None:
            return values
        cells = len(values) // len(mask)
        return values * mask.repeat(cells, axis=0).repeat(cells, axis=1)[..., None]

    maps = [masked(first)]
    for layer in network.layers:
        maps.append(masked(run_layer(layer, maps)))
    return [(_convolve(maps[h.source], h.weights, 1) + h.biases).astype(np.int32) for h in network.heads]


def run_layer(layer: DenseLayer, maps: list[NDArray[np.integer]]) -> NDArray[np.int64]:
    sums = _convolve(maps[layer.source], layer.weights, layer.stride) + layer.biases
    if layer.skip is not None:
        zoom = len(sums) // len(maps[layer.skip])
        sums += maps[layer.skip].repeat(zoom, axis=0).repeat(zoom, axis=1) * layer.skip_weights
    rectified = (sums >> layer.shift).clip(0, 2**16 - 1)
    return np.minimum(rectified * layer.multipliers >> 16, MAX_DENSE_ACTIVATION)


def _convolve(values: NDArray[np.integer], weights: NDArray[np.int8], stride: int) -> NDArray[np.int64]:
    padding = weights.shape[1] // 2
    padded = np.pad(values.astype(np.float64), ((padding, padding), (padding, padding), (0, 0)))
    patches = sliding_window_view(padded, weights.shape[1:])[::stride, ::stride, 0]
    return np.tensordot(patches, weights, axes=((2, 3, 4), (1, 2, 3))).astype(np.int64)  # exact in floats
