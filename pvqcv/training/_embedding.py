"""The first layer of both networks, between floating point and integers."""

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import (
    BLOCK_BINS,
    BLOCK_COLOUR_FEATURES,
    LOG_GAIN_LEVELS,
    SCALE_BITS,
    Embedding,
    Inputs,
    largest_embeddings,
)

Floats = NDArray[np.float64]

INPUTS = BLOCK_BINS + BLOCK_COLOUR_FEATURES + 1
# The layers learn best on numbers near 1, so the inputs are rescaled, and the integer tables undo it.
_FEATURE_GAIN = 4.0
_COLOUR_GAIN = 1 / 32
_LOG_GAIN_INPUTS = (np.arange(LOG_GAIN_LEVELS, dtype=np.float32) - 40) / 16


def float_inputs(inputs: Inputs) -> NDArray[np.float32]:
    """INPUTS numbers for each block."""
    pulses, scales, log_gain, colours = inputs
    features = np.empty((*scales.shape, INPUTS), np.float32)
    np.multiply(
        pulses, (scales * np.float32(_FEATURE_GAIN / 2**SCALE_BITS))[..., None], features[..., :BLOCK_BINS]
    )
    np.multiply(colours, np.float32(_COLOUR_GAIN), features[..., BLOCK_BINS:-1])
    features[..., -1] = _LOG_GAIN_INPUTS[log_gain]
    return features


def embedding_to_integers(
    weights: Floats, biases: Floats, units: Floats, k: int, offset: float = 0
) -> tuple[Embedding, Floats]:
    """The tables of a 1x1 convolution, and each channel's steps per unit: `units`, if its sums then fit.

    `offset` is added to every output, to round a later shift.
    """
    rows = weights[:, 0, 0].T
    log_gain = np.outer(_LOG_GAIN_INPUTS, rows[-1]) + biases
    tables = (_FEATURE_GAIN * rows[:BLOCK_BINS], log_gain, 128 * _COLOUR_GAIN * rows[BLOCK_BINS:-1])
    units = np.minimum(units, 32_000 / largest_embeddings(tables, k))
    whole = (np.rint(table * units + extra) for table, extra in zip(tables, (0, offset, 0), strict=True))
    return Embedding(*(table.astype(np.int16, order="C") for table in whole)), units


def embedding_to_floats(embedding: Embedding) -> tuple[Floats, Floats]:
    """The weights and biases of the 1x1 convolution that gives the same outputs."""
    slopes, biases = np.polyfit(_LOG_GAIN_INPUTS.astype(np.float64), embedding.log_gain_weights, 1)
    rows = (embedding.pulse_weights / _FEATURE_GAIN, embedding.colour_weights / (128 * _COLOUR_GAIN), slopes)
    return np.vstack(rows).T[:, None, None], biases
