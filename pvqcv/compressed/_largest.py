"""Block convolution without PVQ (paper section IX): keep the K largest coefficients of each block."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pvqcv.core._internal import real_array, whole_number

from . import _arguments
from ._arguments import Floats
from ._bank import ConvolvableCodes
from ._codec import Codec, Layout, transform_of


class LargestCoefficients(ConvolvableCodes):
    """The places and float32 values of each block's largest coefficients. `keep_largest` makes one."""

    def _dense(self, channel: int, blocks: slice) -> Floats:
        places = self._pulses[channel, blocks] >> 1
        coefficients = np.zeros((len(places), self._layout.transform.size), np.float32)
        np.put_along_axis(coefficients, places, self._factors[channel, blocks], axis=1)
        return coefficients


def keep_largest(
    signal: ArrayLike,
    k: int = 10,
    *,
    block: int | Sequence[int] = 8,
    transform: str | ArrayLike = "dct",
    weights: ArrayLike | None = None,
    colour: bool = True,
) -> LargestCoefficients:
    """Keep the `k` coefficients of largest weighted magnitude in each block and channel, the DC among them.

    The signal and the settings are as for `encode_signal` and `Codec`.
    """
    samples = real_array(signal, "input")
    codec = Codec(1, block=block, transform=transform, weights=weights, colour=colour)
    k = whole_number(k, "k", 1, transform_of(codec).size)
    layout = Layout(codec, samples.shape)
    pulses = np.empty((layout.channels, layout.blocks, k), np.uint16)
    values = np.empty(pulses.shape, np.float32)
    with np.errstate(all="ignore"):
        for channel, blocks, coefficients in layout.coefficients(samples):
            places = np.abs(coefficients.T, order="C").argpartition(-k)[:, -k:]  # NaN counts as largest
            pulses[channel, blocks] = 2 * places
            values[channel, blocks] = np.take_along_axis(coefficients.T, places, axis=1)
    _arguments.require_encodable(values, samples)
    return LargestCoefficients(layout, pulses, values, None)
