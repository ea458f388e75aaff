"""The steps of paper section III: transform, weigh, group, and quantise the DC, gains and shapes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pvqcv._native import blocks as native
from pvqcv.core._internal import isa_number, real_array

from . import _arguments, _scalars
from ._codec import Codec, Layout
from ._packed import Packed


def encode_image(image: ArrayLike, k: int | Sequence[int] = 10, **settings: Any) -> Packed:
    """Compress an image. This is short for `encode_signal(image, Codec(k, **settings))`.

    Parameters
    ----------
    image : array_like of shape (height, width) or (height, width, channels)
        Real values in any range. Blocks that overhang the image repeat its edge.
    k : int or sequence of int
        The pulses in each vector. More give a better image and a larger file.
    **settings
        The other arguments of `Codec`.

    Returns
    -------
    Packed

    Raises
    ------
    ValueError
        As `Codec` and `encode_signal` do.

    Examples
    --------
    >>> import numpy as np
    >>> from pvqcv.compressed import encode_image
    >>> ramp = np.add.outer(np.arange(48), np.arange(64))
    >>> packed = encode_image(ramp, k=20)
    >>> bool(abs(packed.decode() - ramp).max() < 1)
    True
    """
    return encode_signal(image, Codec(k, **settings))


def encode_signal(signal: ArrayLike, codec: Codec) -> Packed:
    """Compress a signal of 1 to 3 axes.

    Parameters
    ----------
    signal : array_like
        Real values with the axes of the codec's block, and perhaps a last one of channels.
    codec : Codec
        The settings.

    Returns
    -------
    Packed

    Raises
    ------
    ValueError
        If the signal has another shape, is empty, needs more than 2**30 samples or pulses, or holds values
        that are not finite in float32.

    Examples
    --------
    >>> import numpy as np
    >>> from pvqcv.compressed import Codec, encode_signal
    >>> encode_signal(np.sin(np.arange(8000) / 5), Codec(6, block=(32,)))
    <Packed of shape (8000,) in (32,) blocks>
    """
    samples = real_array(signal, "input")
    layout, isa = Layout(codec, samples.shape), isa_number()
    vectors = len(layout.positions)
    values = np.empty((layout.channels, 1 + vectors, layout.blocks), np.float32)
    energy = np.empty((layout.channels, vectors, layout.blocks), np.int32)
    pulses = np.zeros((layout.channels, layout.blocks, layout.pulse_pitch), np.uint16)
    with np.errstate(all="ignore"):
        for channel, blocks, coefficients in layout.coefficients(samples):
            values[channel, 0, blocks] = coefficients[0]
            for number, positions, first, k in layout.vectors(channel):
                gains, energies = values[channel, 1 + number, blocks], energy[channel, number, blocks]
                native.encode(
                    isa, coefficients, positions, first, k, pulses[channel, blocks], gains, energies
                )
    _arguments.require_encodable(values, samples)
    return Packed(layout, _scalars.quantise(values, codec), pulses, energy)
