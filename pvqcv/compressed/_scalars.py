"""The scalar quantisers of a block's DC and gains, each fitted to the range that one channel uses."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import GainQuantiser

from ._arguments import Floats
from ._codec import Codec

_DC_EXPONENT, _GAIN_EXPONENT = 1.0, 0.5
_BATCH = 1 << 13  # the float64 temporaries of so many values stay in the cache


class Scalars(NamedTuple):
    """Field 0 is the DC, and the others are the gains of a block's vectors."""

    ranges: Floats  # (channels, fields, 2): what the lowest and the highest level stand for
    levels: NDArray[np.uint32]  # (channels, fields, blocks); an unquantised field holds float32 bits


def field_bits(codec: Codec, field: int) -> int:
    return (codec.gain_bits if field else codec.dc_bits) or 32


def quantise(values: Floats, codec: Codec) -> Scalars:
    """Quantise finite values of shape (channels, fields, blocks). Their memory is reused for the levels."""
    ranges = np.stack([values.min(axis=2), values.max(axis=2)], axis=2)
    ranges[:, 1:, 0] = 0
    levels = values.view(np.uint32)
    for channel, field in np.ndindex(values.shape[:2]):
        if field_bits(codec, field) < 32:
            low, high = ranges[channel, field].tolist()
            quantiser = _quantiser(codec, field, high - low)
            for start in range(0, values.shape[2], _BATCH):
                batch = channel, field, slice(start, start + _BATCH)
                levels[batch] = quantiser.quantise(np.subtract(values[batch], low, dtype=np.float64))
    return Scalars(ranges, levels)


def restore(scalars: Scalars, codec: Codec, channel: int, field: int) -> Floats:
    levels, bits = scalars.levels[channel, field], field_bits(codec, field)
    if bits == 32:
        return levels.view(np.float32)
    low, high = scalars.ranges[channel, field].tolist()
    table = low + _quantiser(codec, field, high - low).restore(np.arange(1 << bits))
    return table.astype(np.float32).take(levels)


def _quantiser(codec: Codec, field: int, span: float) -> GainQuantiser:
    return GainQuantiser(field_bits(codec, field), span or 1.0, _GAIN_EXPONENT if field else _DC_EXPONENT)
