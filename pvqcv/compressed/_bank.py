"""The convolution processor of paper section VIII: kernels transformed in advance, applied to codes."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pvqcv._native import blocks as native
from pvqcv.core._internal import aligned_empty, isa_number, run_jobs, thread_count

from . import _overlaps, _windows
from ._arguments import Floats
from ._block_codes import BlockCodes
from ._codec import Codec, colour_matrix, transform_of
from ._overlaps import Axis, Pattern

_RESPONSES_PER_THREAD = 1 << 20  # fewer are done before another thread has woken


class _Tile(NamedTuple):
    """As many kernels as fill the vector registers."""

    filters: slice
    tables: Floats  # (row patterns, column patterns, channels, coefficients, lanes)
    bias: Floats  # (lanes,)


class _Tables(NamedTuple):
    patterns: tuple[tuple[Pattern, ...], ...]  # for each axis
    tiles: list[_Tile]


class KernelBank:
    """Kernels transformed once, to correlate with the codes of many signals of any size.

    A bank copies its kernels, and may be used from several threads at once.

    Parameters
    ----------
    kernels : array_like of shape (F, h, w) or (F, channels, h, w)
        F kernels of any size, laid out as in PyTorch, and not flipped. A 1-D or 3-D signal takes as many
        axes in place of h and w.
    codec : Codec
        The bank serves all codes with this block, transform, weights and `colour`, whatever their K.
    stride : int or sequence of int
        The step between responses in samples, for all axes or for each.
    padding : int, sequence, "valid" or "same"
        Zeros around the signal: one number, or for each axis a number or a (before, after) pair.
        "valid" is none, and "same" keeps the signal's size at stride 1.
    shift : int or sequence of int
        Where in the padded signal the first response starts, for all axes or for each.
    bias : array_like of shape (F,), optional
        Constants added to the responses.

    Raises
    ------
    ValueError
        If an argument has the wrong shape or range, or a value is not finite.

    Examples
    --------
    >>> import numpy as np
    >>> from pvqcv.compressed import KernelBank, encode_image
    >>> packed = encode_image(np.ones((24, 32)))
    >>> bank = KernelBank(np.ones((5, 8, 8)), packed.codec, stride=8)
    >>> responses = bank.correlate(packed)
    >>> responses.shape, round(float(responses[0, 0, 0]))
    ((5, 3, 4), 64)
    """

    def __init__(
        self,
        kernels: ArrayLike,
        codec: Codec,
        stride: int | Sequence[int] = 1,
        *,
        padding: _windows.Padding = 0,
        shift: int | Sequence[int] = 0,
        bias: ArrayLike | None = None,
    ) -> None:
        self._set_arguments(kernels, codec, stride, padding, shift, bias)
        sides = zip(self._windows, codec.block, strict=True)
        self._inner = [_overlaps.inner_patterns(each, side, self._transform.margin) for each, side in sides]
        self._tables_for(self._inner)

    @classmethod
    def _unprepared(cls, kernels: ArrayLike, codec: Codec, **options: Any) -> Self:
        """A bank for one signal, which makes only the tables that this signal needs."""
        bank = cls.__new__(cls)
        bank._set_arguments(kernels, codec, **options)
        return bank

    def _set_arguments(
        self, kernels: ArrayLike, codec: Codec, stride: Any, padding: Any, shift: Any, bias: ArrayLike | None
    ) -> None:
        self._kernels, self._bias = _windows.checked_kernels(kernels, bias, len(codec.block))
        self._windows = _windows.checked_windows(self._kernels.shape[2:], stride, padding, shift)
        self._codec, self._transform = codec, transform_of(codec)
        colours = colour_matrix(codec, self._kernels.shape[1])
        if colours is not None:
            self._kernels = np.einsum("pc,fc...->fp...", colours, self._kernels)
        self._inner = [frozenset() for _ in codec.block]
        self._tables: _Tables | None = None

    def correlate(self, codes: BlockCodes, *, threads: int | None = None) -> Floats:
        """Correlate `codes.decode()` with each kernel, to float32 rounding, without decoding.

        Parameters
        ----------
        codes : Packed or LargestCoefficients
            The signal.
        threads : int, optional
            The most threads to use. By default, all cores. Results do not depend on it.

        Returns
        -------
        ndarray of float32, shape (F, rows, columns)
            A 1-D or 3-D signal gives as many axes after F. Channels are summed.

        Raises
        ------
        TypeError
            If `codes` is of another class.
        ValueError
            If the codes' settings or channels are not the bank's, or the kernels do not fit in the signal.
        """
        self._require_compatible(codes)
        layout, isa, threads = codes._layout, isa_number(), thread_count(threads)
        axes = tuple(
            Axis(window, length, side, self._transform.margin)
            for window, length, side in zip(self._windows, layout.extent, self._codec.block, strict=True)
        )
        shape = [len(axis.window.starts(axis.length)) for axis in axes]
        responses = aligned_empty((len(self._kernels), math.prod(shape[:-1]), shape[-1]), np.float32)
        patterns, tiles = self._tables_for([_overlaps.patterns_of(axis) for axis in axes])
        plan = _overlaps.make_plan(axes, patterns)
        by_rows = (layout.channels, math.prod(layout.grid[:-1]), layout.grid[-1], -1)
        arrays = codes._pulses.reshape(by_rows), codes._factors.reshape(by_rows), codes._counts

        def fill(job: tuple[_Tile, slice, tuple[slice, np.ndarray]]) -> None:
            (filters, tables, bias), rows, (columns, column_terms) = job
            box = responses[filters, rows, columns]
            native.correlate(isa, *arrays, tables, bias, plan.row_terms[rows], column_terms, box)

        threads = min(threads, 1 + responses.size // _RESPONSES_PER_THREAD)
        step = -(-responses.shape[1] // threads)
        bands = [slice(start, start + step) for start in range(0, responses.shape[1], step)]
        run_jobs(fill, product(tiles, bands, plan.column_ranges), threads)
        return responses.reshape(-1, *shape)

    def _require_compatible(self, codes: BlockCodes) -> None:
        if not isinstance(getattr(codes, "codec", None), Codec):
            raise TypeError(f"a bank works on a Packed or LargestCoefficients; got {type(codes).__name__}")
        _windows.require_channels(self._kernels, codes._layout.channels)
        for name in ("block", "transform", "weights", *["colour"] * (codes._layout.channels == 3)):
            if getattr(codes.codec, name) != getattr(self._codec, name):
                raise ValueError(f"the bank and the codes were made with different settings of {name}")

    def _tables_for(self, needed: list[frozenset[Pattern]]) -> _Tables:
        """Padding that meets a partly filled block adds patterns. Those of the latest size are kept."""
        tables = self._tables
        if tables is None or not all(map(frozenset.issubset, needed, tables.patterns)):
            patterns = tuple(tuple(sorted(each)) for each in map(frozenset.union, needed, self._inner))
            width = native.TABLE_WIDTHS[-1]
            tiles = [self._tile(slice(f, f + width), patterns) for f in range(0, len(self._kernels), width)]
            tables = self._tables = _Tables(patterns, tiles)
        return tables

    def _tile(self, filters: slice, patterns: tuple[tuple[Pattern, ...], ...]) -> _Tile:
        """Transform the parts C0, C1, ... of eq. 15: each part's response to each basis function."""
        count, channels, *taps = self._kernels[filters].shape
        lanes = min(width for width in native.TABLE_WIDTHS if width >= count)
        kernels, bias = np.zeros((channels, *taps, lanes), np.float32), np.zeros(lanes, np.float32)
        kernels[..., :count], bias[:count] = np.moveaxis(self._kernels[filters], 0, -1), self._bias[filters]

        size, margin = self._transform.size, self._transform.margin
        basis = self._transform.basis.reshape(size, *(side + 2 * margin for side in self._codec.block))
        rows, columns = math.prod(map(len, patterns[:-1])), len(patterns[-1])
        tables = aligned_empty((rows * columns, channels, size, lanes), np.float32)
        for table, overlap in zip(tables, product(*patterns), strict=True):
            under = basis[:, *(slice(start, end) for start, end, _ in overlap)]
            part = kernels[:, *(slice(tap, tap + end - start) for start, end, tap in overlap)]
            np.matmul(under.reshape(size, -1), part.reshape(channels, -1, lanes), out=table)
        return _Tile(filters, tables.reshape(rows, columns, channels, size, lanes), bias)


class ConvolvableCodes(BlockCodes):
    """Block codes that make a bank for themselves."""

    def correlate(
        self,
        kernels: ArrayLike,
        stride: int | Sequence[int] = 1,
        *,
        padding: _windows.Padding = 0,
        shift: int | Sequence[int] = 0,
        bias: ArrayLike | None = None,
        threads: int | None = None,
    ) -> Floats:
        """Correlate `decode()` with each kernel, to float32 rounding, without decoding.

        A `KernelBank` saves transforming the same kernels again for each signal.

        Parameters
        ----------
        kernels : array_like of shape (F, h, w) or (F, channels, h, w)
            F kernels of any size, laid out as in PyTorch, and not flipped. A 1-D or 3-D signal takes as many
            axes in place of h and w.
        stride : int or sequence of int
            The step between responses in samples, for all axes or for each.
        padding : int, sequence, "valid" or "same"
            Zeros around the signal: one number, or for each axis a number or a (before, after) pair.
            "valid" is none, and "same" keeps the signal's size at stride 1.
        shift : int or sequence of int
            Where in the padded signal the first response starts, for all axes or for each.
        bias : array_like of shape (F,), optional
            Constants added to the responses.
        threads : int, optional
            The most threads to use. By default, all cores. Results do not depend on it.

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
        bank = KernelBank._unprepared(
            kernels, self.codec, stride=stride, padding=padding, shift=shift, bias=bias
        )
        return bank.correlate(self, threads=threads)
