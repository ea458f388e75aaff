"""What PVQ codes and kept coefficients share: each block is a short list that picks basis functions."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from ._arguments import Floats, Shape
from ._codec import Codec, Layout


class BlockCodes(ABC):
    def __init__(
        self, layout: Layout, pulses: NDArray[np.uint16], factors: Floats, counts: NDArray[np.int32] | None
    ) -> None:
        """`pulses` and `factors` have shape (channels, blocks, ...). pyx/blocks/kernels.h describes them."""
        self._layout, self._pulses, self._factors, self._counts = layout, pulses, factors, counts

    @property
    def shape(self) -> Shape:
        """The shape of the signal that was encoded."""
        return self._layout.shape

    @property
    def codec(self) -> Codec:
        """The settings that it was encoded with."""
        return self._layout.codec

    def decode(self) -> Floats:
        """Reconstruct the signal.

        Returns
        -------
        ndarray of float32
            Of the original's shape and units, and not clipped to its range.
        """
        layout = self._layout
        signal = np.empty((*layout.extent, layout.channels), np.float32)
        for rows, blocks in layout.transform.strips(layout.extent):
            strip = signal[rows]
            extent = strip.shape[:-1]
            for channel in range(layout.channels):
                whole = layout.transform.inverse(self._dense(channel, blocks), layout.transform.grid(extent))
                strip[..., channel] = whole[tuple(map(slice, extent))]
            if layout.colours is not None:
                strip[:] = strip @ layout.colours
        return signal.reshape(self.shape)

    @abstractmethod
    def _dense(self, channel: int, blocks: slice) -> Floats:
        """The coefficients that some blocks decode to, of shape (blocks, size): paper eq. 11."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of shape {self.shape} in {self.codec.block} blocks>"
