"""Reference: both networks' first layer, which adds a row of weights for each pulse (paper V and VII)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._blocks import BLOCK_BINS, SCALE_BITS
from ._colour_features import BLOCK_COLOUR_FEATURES

CHANNEL_STEP = 32
LOG_GAIN_LEVELS = 96
MAX_ACTIVATION = 4095
OUTPUTS = 5  # of both networks, for each box: a score, a shift right and down, and a width and height
_MAX_CHANNELS = 1024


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


def check_array(name: str, array: np.ndarray, dtype: type, shape: tuple[int, ...]) -> None:
    if array.dtype != dtype or array.shape != shape or not array.size:
        raise ValueError(f"{name} must be {dtype.__name__} {shape}; got {array.dtype} {array.shape}")


def check_channels(channels: int) -> None:
    if channels % CHANNEL_STEP or channels > _MAX_CHANNELS:
        raise ValueError(f"channels come in steps of {CHANNEL_STEP}, up to {_MAX_CHANNELS}; got {channels}")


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


def largest_embeddings(tables: Sequence[np.ndarray], k: int) -> NDArray[np.float64]:
    """A bound on each channel of the first layer's 16-bit sums, before and after scaling."""
    pulse, log_gain, colour = (np.abs(table.astype(np.float64)) for table in tables)
    scaled = 1.02 * np.linalg.norm(pulse, axis=0) + 1 + log_gain.max(axis=0) + colour.sum(axis=0)
    return np.maximum(k * pulse.max(axis=0), scaled)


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
