"""The steps of paper section III: transform, weigh, group, and quantise the DC, gains and shapes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvqcv._native import blocks as native
from pvqcv.core._internal import level_number, real_array

from . import _arguments, _scalars
from ._codec import Codec, Layout
from ._packed import Packed


def encode_image(image: ArrayLike, k: int | Sequence[int] = 10, **settings: Any) -> Packed:
    """Compress a real array of shape (height, width) or (height, width, channels), of any size.

    It is short for `encode_signal(image, Codec(k, **settings))`.
    """
    return encode_signal(image, Codec(k, **settings))


def encode_signal(signal: ArrayLike, codec: Codec) -> Packed:
    """Compress a real array that has the axes of the codec's block, and perhaps a last one of channels.

    Raises ValueError if it has another shape, is empty, or holds values that float32 cannot.
    """
    samples = real_array(signal, "input")
    layout, level = Layout(codec, samples.shape), level_number()
    vectors = len(layout.places)
    values = np.empty((layout.channels, 1 + vectors, layout.blocks), np.float32)
    energy = np.empty((layout.channels, vectors, layout.blocks), np.int32)
    pulses = np.zeros((layout.channels, layout.blocks, layout.pulse_pitch), np.uint16)
    with np.errstate(all="ignore"):
        for channel, blocks, coefficients in layout.coefficients(samples):
            values[channel, 0, blocks] = coefficients[0]
            for number, places, first, k in layout.vectors(channel):
                gains, energies = values[channel, 1 + number, blocks], energy[channel, number, blocks]
                native.encode(level, coefficients, places, first, k, pulses[channel, blocks], gains, energies)
    _arguments.require_encodable(values, samples)
    return Packed(layout, _scalars.quantise(values, codec), pulses, energy)
