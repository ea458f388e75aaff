"""From the dense network's floating-point weights to its integers, and back."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import (
    EMBEDDING_SHIFT,
    MAX_DENSE_ACTIVATION,
    MAX_GROUP_WEIGHT,
    DenseLayer,
    DenseNetwork,
    Head,
    group_weights,
)

from .._embedding import embedding_to_floats, embedding_to_integers
from ._architecture import CROPPING, EMBEDDING_CHANNELS, HEADS, NODES, WIDE_NODES, nodes_of

Floats = NDArray[np.float64]

_FIRST_LAYER = CROPPING.k, CROPPING.gain_floor_bits, EMBEDDING_CHANNELS
MAX_SKIP_PULSES = 255
_GROWTH = 1.25
_TYPICAL_UNIT = 24.0  # integer steps to one unit of activation


class Convolution(NamedTuple):
    """A layer with its batch norm folded in."""

    weights: Floats  # (outputs, size, size, inputs)
    biases: Floats
    integers: NDArray[np.integer] | None = None  # that the weights already are, but for each output's gain
    skip_weights: NDArray[np.float32] | None = None  # that it was trained with, in whole numbers


def activation_units(peaks: Sequence[Floats]) -> list[Floats]:
    """For each map and channel, the integer steps to a unit that make its peak the largest activation."""
    return [MAX_DENSE_ACTIVATION / np.maximum(each, max(each.max() / 8, 1e-3)) for each in peaks]


def safe_first_units(first: Convolution, wanted: Floats) -> Floats:
    """Units that the first layer's 16-bit sums can still hold once its weights have grown a little."""
    step = _GROWTH * (1 << EMBEDDING_SHIFT)
    return embedding_to_integers(first.weights, first.biases, step * wanted, CROPPING.k)[1] / step


def quantise(
    layers: Sequence[Convolution], heads: Sequence[Convolution], wanted: Sequence[Floats]
) -> DenseNetwork:
    """`layers` starts with the first. `wanted` is from `activation_units`."""
    step = 1 << EMBEDDING_SHIFT
    embedding, first = embedding_to_integers(*layers[0][:2], step * wanted[0], CROPPING.k, offset=step / 2)
    units, dense = [first / step, *wanted[1:]], []
    for node, (weights, biases, integers, whole_skip), unit in zip(
        NODES, layers[1:], wanted[1:], strict=True
    ):
        skip = np.zeros(len(unit)) if node.skip is None else 1 / units[node.skip]
        # The last two limits only touch channels whose weights are next to nothing.
        limit = np.minimum(
            (32_000 if integers is None else MAX_SKIP_PULSES) / np.maximum(skip, 1e-9), unit * 2**16
        )
        whole, gains = _quantised_weights(weights / units[node.source], limit, integers)
        if integers is not None:  # a multiplier must be under a half
            gains = np.maximum(gains, 2.05 * unit)
        shift = max(math.floor(math.log2(0.49 * (gains / unit).min())), 0)
        multipliers = np.rint(unit / gains * 2 ** (16 + shift)).clip(1, 2**15 - 1).astype(np.uint16)
        rounded = _quantised_biases((biases + 0.5 / unit) * gains + 2**shift / 2)
        skip_weights = np.rint(skip * gains if whole_skip is None else whole_skip * (skip > 0)).astype(
            np.int16
        )
        dense.append(
            DenseLayer(whole, rounded, multipliers, skip_weights, node.source, node.stride, shift, node.skip)
        )
    outputs = []
    for design, (weights, biases, integers, _) in zip(HEADS, heads, strict=True):
        whole, gains = _quantised_weights(weights / units[design.source], np.array(2.0**20), integers)
        shift = math.floor(math.log2(65_000 * gains.min()))
        multipliers = np.rint(2**shift / gains).astype(np.uint16)
        outputs.append(
            Head(
                whole,
                _quantised_biases(biases * gains),
                multipliers,
                design.source,
                shift,
                design.split,
                design.anchor,
            )
        )
    return DenseNetwork(CROPPING.k, CROPPING.gain_floor_bits, embedding, tuple(dense), tuple(outputs))


def _quantised_weights(
    weights: Floats, max_gains: Floats, integers: NDArray[np.integer] | None
) -> tuple[NDArray[np.int8], Floats]:
    """Each output's weights, as large as the kernels allow, and what they were multiplied by."""
    if not np.isfinite(weights).all():
        raise ValueError("training diverged: the dense network's weights are not finite")
    if integers is not None:
        if np.abs(integers).max() > 127:
            raise ValueError("one weight took more than 127 pulses; ask for fewer")
        scales = (weights * integers).sum(axis=(1, 2, 3)) / (integers**2).sum(axis=(1, 2, 3)).clip(1)
        whole = integers * np.where(scales < 0, -1, 1)[:, None, None, None]
        return whole.astype(np.int8, order="C"), np.minimum(1 / np.maximum(np.abs(scales), 1e-30), max_gains)
    sizes = np.maximum(np.abs(weights).max(axis=(1, 2, 3)) / 127, group_weights(weights) / MAX_GROUP_WEIGHT)
    gains = np.minimum(1 / np.maximum(sizes, 1e-30), max_gains)
    while True:
        whole = np.rint(weights * gains[:, None, None, None])
        too_large = group_weights(whole) > MAX_GROUP_WEIGHT
        if not too_large.any():
            return whole.astype(np.int8, order="C"), gains
        gains[too_large] *= 0.99


def _quantised_biases(biases: Floats) -> NDArray[np.int32]:
    return np.rint(biases).clip(-(2**30), 2**30).astype(np.int32)


def dequantise(network: DenseNetwork) -> tuple[list[Convolution], list[Convolution]]:
    """Layers and heads in floating point, scaled so that each skip is a plain sum."""
    heads = [(head.source, head.split, head.anchor) for head in network.heads]
    first = network.k, network.gain_floor_bits, network.embedding.pulse_weights.shape[1]
    known = nodes_of(network) in (NODES, WIDE_NODES)
    if not known or (first, heads) != (_FIRST_LAYER, [head[:3] for head in HEADS]):
        raise ValueError("the starting model's dense network has another design than this version trains")
    step = 1 << EMBEDDING_SHIFT
    weights, biases = embedding_to_floats(network.embedding)
    units = [np.full(len(biases), _TYPICAL_UNIT)]
    layers = [Convolution(weights / step / _TYPICAL_UNIT, (biases / step - 0.5) / _TYPICAL_UNIT)]

    def convolution(layer: DenseLayer | Head, scales: Floats) -> Convolution:
        return Convolution(
            layer.weights * units[layer.source] * scales[:, None, None, None], layer.biases * scales
        )

    for layer in network.layers:
        scales = np.ldexp(layer.multipliers.astype(np.float64), -16 - layer.shift)
        if layer.skip is None:
            unit = np.full(len(scales), _TYPICAL_UNIT)
        else:
            unit = np.maximum(layer.skip_weights, 0.5) * scales * units[layer.skip]
        weights, biases, *_ = convolution(layer, scales / unit)
        layers.append(Convolution(weights, biases - 0.5 / unit))
        units.append(unit)
    return layers, [convolution(head, head.units) for head in network.heads]
