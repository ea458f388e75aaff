"""The FFT form of paper section IX: keep the K largest frequencies of the whole signal, then use eq. 16."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pvqcv.core._internal import whole_number

from . import _arguments, _windows
from ._arguments import Floats, Shape


class LargestFrequencies:
    """The largest Fourier coefficients of each channel. `keep_largest_fft` makes one."""

    def __init__(self, shape: Shape, extent: Shape, positions: np.ndarray, values: np.ndarray) -> None:
        """`positions` and `values` are (channels, k), and refer to the flattened `rfftn`."""
        self._shape, self._extent, self._positions, self._values = shape, extent, positions, values

    @property
    def shape(self) -> Shape:
        """The shape of the signal that was encoded."""
        return self._shape

    def decode(self) -> Floats:
        """Reconstruct the signal.

        Returns
        -------
        ndarray of float32
            Of the original's shape and units, and not clipped to its range.
        """
        channels = [self._inverse(*kept) for kept in zip(self._positions, self._values, strict=True)]
        return np.stack(channels, axis=-1, dtype=np.float32).reshape(self._shape)

    def correlate(
        self,
        kernels: ArrayLike,
        stride: int | Sequence[int] = 1,
        *,
        shift: int | Sequence[int] = 0,
        bias: ArrayLike | None = None,
    ) -> Floats:
        """Correlate `decode()` with each kernel, by multiplying the kept frequencies (paper eq. 16).

        There is no padding: a padded signal is no longer a sum of the same few frequencies.

        Parameters
        ----------
        kernels : array_like of shape (F, h, w) or (F, channels, h, w)
            F kernels of any size, laid out as in PyTorch, and not flipped. A 1-D or 3-D signal takes as many
            axes in place of h and w.
        stride : int or sequence of int
            The step between responses in samples, for all axes or for each.
        shift : int or sequence of int
            Where in the padded signal the first response starts, for all axes or for each.
        bias : array_like of shape (F,), optional
            Constants added to the responses.

        Returns
        -------
        ndarray of float32, shape (F, rows, columns)
            A 1-D or 3-D signal gives as many axes after F. Channels are summed.

        Raises
        ------
        ValueError
            If an argument has the wrong shape or range, or the kernels have other channels than the
            signal or do not fit in it.
        """
        weights, offsets = _windows.checked_kernels(kernels, bias, len(self._extent))
        _windows.require_channels(weights, len(self._positions))
        windows = _windows.checked_windows(weights.shape[2:], stride, padding=0, shift=shift)
        starts = list(map(_windows.Window.starts, windows, self._extent))
        valid = tuple(slice(each.start, each.stop, each.step) for each in starts)
        responses = np.empty((len(weights), *map(len, starts)), np.float32)
        for response, kernel, offset in zip(responses, weights, offsets, strict=True):
            spectra = np.take_along_axis(_spectra(kernel, self._extent), self._positions, axis=1)
            products = self._values * spectra.conj()  # eq. 16; the conjugate makes it a correlation
            response[...] = self._inverse(self._positions, products)[valid] + offset
        return responses

    def _inverse(self, positions: np.ndarray, values: np.ndarray) -> np.ndarray:
        spectrum = np.zeros(_half_shape(self._extent), np.complex128)
        np.add.at(spectrum.reshape(-1), positions, values)
        return np.fft.irfftn(spectrum, self._extent, range(len(self._extent)))

    def __repr__(self) -> str:
        return f"<LargestFrequencies of shape {self._shape}, {self._positions.shape[1]} in each channel>"


def keep_largest_fft(signal: ArrayLike, k: int, *, axes: int = 2) -> LargestFrequencies:
    """Keep the largest Fourier coefficients of a whole signal (paper section IX).

    Parameters
    ----------
    signal : array_like
        Real values with `axes` axes, and perhaps a last one of channels.
    k : int
        How many to keep in each channel. A coefficient and its complex conjugate count as one, so about
        half the number of samples keeps everything.
    axes : int
        From 1 to 3.

    Returns
    -------
    LargestFrequencies

    Raises
    ------
    ValueError
        If the signal has another shape, is empty or is not finite, or `k` or `axes` is out of range.

    Examples
    --------
    >>> import numpy as np
    >>> from pvqcv.compressed import keep_largest_fft
    >>> tone = np.cos(np.arange(64) * np.pi / 8)
    >>> np.allclose(keep_largest_fft(tone, k=1, axes=1).decode(), tone, atol=1e-5)
    True
    """
    samples = _arguments.finite_floats(signal, "input")
    extent, channels = _arguments.split_shape(samples.shape, whole_number(axes, "axes", 1, 3))
    copies = _copies(extent)
    distinct = np.flatnonzero(copies)
    k = whole_number(k, "k", 1, len(distinct))
    spectra = _spectra(np.moveaxis(samples.reshape(*extent, channels), -1, 0), extent)
    positions = distinct[np.abs(spectra[:, distinct]).argpartition(-k)[:, -k:]]
    values = np.take_along_axis(spectra, positions, axis=1) * copies[positions]
    return LargestFrequencies(samples.shape, extent, positions, values)


def _half_shape(extent: Shape) -> Shape:
    return (*extent[:-1], extent[-1] // 2 + 1)


def _spectra(channels: np.ndarray, extent: Shape) -> np.ndarray:
    spectra = np.fft.rfftn(channels.astype(np.float64), extent, range(1, 1 + len(extent)))
    return spectra.reshape(len(channels), -1)


def _copies(extent: Shape) -> np.ndarray:
    """How many entries of `rfftn` each one stands for.

    At the last axis's zero and Nyquist frequencies it holds both of a conjugate pair. The first then stands
    for two and the second for none, as `irfftn` averages them.
    """
    own = np.arange(math.prod(extent[:-1])).reshape(extent[:-1])
    mirror = np.roll(np.flip(own), 1, tuple(range(own.ndim))) if own.ndim else own
    copies = np.ones(_half_shape(extent), np.int8)
    for frequency in (0,) if extent[-1] % 2 else (0, extent[-1] // 2):
        copies[..., frequency] += np.sign(mirror - own)
    return copies.ravel()
