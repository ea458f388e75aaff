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
    """The positions and float32 values of each block's largest coefficients. `keep_largest` makes one.

    It has no file form. Of its `codec`, only `block`, `transform`, `weights` and `colour` mean anything.
    """

    def _dense(self, channel: int, blocks: slice) -> Floats:
        positions = self._pulses[channel, blocks] >> 1
        coefficients = np.zeros((len(positions), self._layout.transform.size), np.float32)
        np.put_along_axis(coefficients, positions, self._factors[channel, blocks], axis=1)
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
    """Keep the largest transform coefficients of each block, without PVQ (paper section IX).

    Parameters
    ----------
    signal : array_like
        As for `encode_signal`.
    k : int
        How many to keep in each block and channel, by weighted magnitude and with the DC among them:
        from 1 to the samples of a block.
    block, transform, weights, colour
        As for `Codec`.

    Returns
    -------
    LargestCoefficients

    Raises
    ------
    ValueError
        If `k` is out of range, or as `Codec` and `encode_signal` do.

    Examples
    --------
    >>> import numpy as np
    >>> from pvqcv.compressed import keep_largest
    >>> np.allclose(keep_largest(np.eye(16), k=8).decode(), np.eye(16), atol=1e-5)
    True
    """
    samples = real_array(signal, "input")
    codec = Codec(1, block=block, transform=transform, weights=weights, colour=colour)
    k = whole_number(k, "k", 1, transform_of(codec).size)
    layout = Layout(codec, samples.shape)
    pulses = np.empty((layout.channels, layout.blocks, k), np.uint16)
    values = np.empty(pulses.shape, np.float32)
    with np.errstate(all="ignore"):
        for channel, blocks, coefficients in layout.coefficients(samples):
            positions = np.abs(coefficients.T, order="C").argpartition(-k)[:, -k:]  # NaN counts as largest
            pulses[channel, blocks] = 2 * positions
            values[channel, blocks] = np.take_along_axis(coefficients.T, positions, axis=1)
    _arguments.require_encodable(values, samples)
    return LargestCoefficients(layout, pulses, values, counts=None)
