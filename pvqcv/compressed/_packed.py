"""A signal compressed with PVQ."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from . import _file, _pulse_lists, _scalars
from ._arguments import Floats
from ._bank import ConvolvableCodes
from ._codec import Layout


class Packed(ConvolvableCodes):
    """A signal compressed with PVQ: the DC, gains and pulses of every block.

    `encode_image`, `encode_signal` and `from_bytes` make one.

    Examples
    --------
    >>> import numpy as np
    >>> from pvqcv.compressed import Packed, encode_image
    >>> packed = Packed.from_bytes(encode_image(np.eye(32)).to_bytes())
    >>> packed.decode().shape
    (32, 32)
    >>> packed.correlate(np.ones((4, 3, 3)), padding="same").shape
    (4, 32, 32)
    """

    def __init__(
        self, layout: Layout, scalars: _scalars.Scalars, pulses: NDArray[np.uint16], energy: NDArray[np.int32]
    ) -> None:
        """`energy`, of shape (channels, vectors, blocks), holds the squared norm of each point."""
        channels, fields, blocks = scalars.levels.shape
        factors = np.empty((channels, blocks, fields), np.float32)
        for channel, field in np.ndindex(channels, fields):
            values = _scalars.restore(scalars, layout.codec, channel, field)
            norms = np.sqrt(energy[channel, field - 1], dtype=np.float32) if field else 1
            factors[channel, :, field] = values / norms  # the DC and the alphas of eq. 11
        super().__init__(layout, pulses, factors, layout.counts)
        self._scalars = scalars

    def to_bytes(self) -> bytes:
        """Serialise as the contents of a .pvq file. Nothing more is lost.

        Returns
        -------
        bytes
            `file_size(self.shape, self.codec)` of them.
        """
        return _file.write(self._layout, self._scalars, self._pulses)

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview) -> Self:
        """Read what `to_bytes` wrote.

        A small file can stand for 2**30 samples. If it is not your own, look at `shape` before decoding.

        Parameters
        ----------
        data : bytes-like
            The whole of a .pvq file.

        Returns
        -------
        Packed

        Raises
        ------
        ValueError
            If it is damaged, cut short, or from a later format version.
        """
        return cls(*_file.read(data))

    def _dense(self, channel: int, blocks: slice) -> Floats:
        pulses, factors = self._pulses[channel, blocks], self._factors[channel, blocks]
        size = self._layout.transform.size
        everywhere = np.arange(size, dtype=np.int32)
        coefficients = np.zeros((len(pulses), size), np.float32)
        coefficients[:, 0] = factors[:, 0]
        for number, _, first, k in self._layout.vectors(channel):
            points = _pulse_lists.to_points(pulses, first, k, everywhere, size)
            coefficients += points.astype(np.float32) * factors[:, 1 + number, None]
        return coefficients
