"""The settings that fix how a signal is compressed, and with its shape, how large the result is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv._native import blocks as native
from pvqcv.core._internal import real_array, whole_number

from . import _arguments
from ._arguments import MAX_SAMPLES, Floats, Shape
from ._groupings import vector_positions
from ._transforms import BlockTransform, Matrix, dct_matrix, make_transform

# Rows give brightness and two opponent colours. It is orthogonal, and serves BGR and RGB alike.
_COLOUR_TRANSFORM = dct_matrix(3).astype(np.float32)
_WEIGHT_RANGE = 1e-6, 1e6


@dataclass(frozen=True, init=False)
class Codec:
    """Compression settings. They are read-only attributes, and compare by value.

    Parameters
    ----------
    k : int or sequence of int
        The pulses in each vector, from 1 to 4,096: one number, or one for each vector of a block.
    block : int or sequence of int
        The side of a square block, or a shape with 1 to 3 axes, which the signal must have too. A block
        has 2 to 1,024 samples.
    transform : {"dct", "hadamard", "wavelet"} or array_like
        "hadamard" and "wavelet" need sides that are powers of two. An invertible matrix acts on the
        flattened block or, if it is as wide as the block, along each axis. Its first row gives the DC.
    grouping : {"single", "bands", "trees"} or array_like of int
        How AC coefficients form vectors (paper fig. 1). An array of the block's shape labels each
        coefficient with its vector.
    weights : array_like, optional
        Factors from 1e-6 to 1e6 in the block's shape, applied before encoding and undone by decoding.
        A larger one draws pulses to its coefficient.
    colour : bool
        Whether an image with three channels is coded as brightness and two opponent colours.
    chroma_k : int or sequence of int, optional
        `k` for those two. The default is a third of `k`, rounded up.
    dc_bits, gain_bits : int or None
        The bits of each scalar, from 1 to 16. None keeps a float32.

    Raises
    ------
    ValueError
        If a setting is out of range or does not suit the others.

    Examples
    --------
    >>> from pvqcv.compressed import Codec
    >>> codec = Codec((12, 5), grouping="bands")
    >>> codec.block, codec.chroma_k
    ((8, 8), (4, 2))
    """

    k: Shape
    block: Shape
    transform: str | Matrix
    grouping: str | Shape
    weights: tuple[float, ...] | None
    colour: bool
    chroma_k: Shape
    dc_bits: int | None
    gain_bits: int | None

    def __init__(
        self,
        k: int | Sequence[int] = 10,
        *,
        block: int | Sequence[int] = 8,
        transform: str | ArrayLike = "dct",
        grouping: str | ArrayLike = "single",
        weights: ArrayLike | None = None,
        colour: bool = True,
        chroma_k: int | Sequence[int] | None = None,
        dc_bits: int | None = 8,
        gain_bits: int | None = 6,
    ) -> None:
        def keep(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        keep("block", _block_shape(block))
        keep("transform", transform if isinstance(transform, str) else _matrix(transform))
        keep("weights", None if weights is None else _weights(weights, self.block))
        make_transform(self.block, self.transform, self.weights)
        keep("grouping", grouping if isinstance(grouping, str) else _labels(grouping, self.block))
        keep("k", self._pulse_counts(k, "k"))
        if not isinstance(colour, bool | np.bool_):
            raise ValueError(f"colour must be True or False; got {colour!r}")
        keep("colour", bool(colour))
        thirds = [-(-count // 3) for count in self.k]
        keep("chroma_k", self._pulse_counts(thirds if chroma_k is None else chroma_k, "chroma_k"))
        for name, bits in (("dc_bits", dc_bits), ("gain_bits", gain_bits)):
            keep(name, None if bits is None else whole_number(bits, name, 1, 16))

    def _pulse_counts(self, k: Any, name: str) -> Shape:
        vectors = len(vector_positions(self.block, self.grouping))
        return _arguments.whole_numbers(k, name, vectors, "vector of a block", 1, native.MAX_PULSES)


def transform_of(codec: Codec) -> BlockTransform:
    return make_transform(codec.block, codec.transform, codec.weights)


def colour_matrix(codec: Codec, channels: int) -> Floats | None:
    """The orthogonal matrix that turns a signal's channels into the coded ones, if they differ."""
    return _COLOUR_TRANSFORM if codec.colour and channels == 3 and len(codec.block) == 2 else None


class Vector(NamedTuple):
    """One of the vectors into which a block's AC coefficients are grouped."""

    number: int
    positions: NDArray[np.int32]  # of its coefficients, in the flattened block
    first_pulse: int  # in the block's list
    k: int


class Layout:
    """How a codec divides a signal of one shape. Making one allocates nothing of the signal's size."""

    def __init__(self, codec: Codec, shape: Shape) -> None:
        self.codec, self.shape = codec, shape
        self.extent, self.channels = _arguments.split_shape(shape, len(codec.block))
        self.transform = transform_of(codec)
        self.grid = self.transform.grid(self.extent)
        self.blocks = math.prod(self.grid)
        self.positions = vector_positions(codec.block, codec.grouping)
        self.colours = colour_matrix(codec, self.channels)
        self.pulse_pitch = max(sum(codec.k), 0 if self.colours is None else sum(codec.chroma_k))
        if self.channels * self.blocks * max(self.transform.size, self.pulse_pitch) > MAX_SAMPLES:
            raise ValueError(f"shape {shape} is too large: the limit is {MAX_SAMPLES:,} samples or pulses")

    @property
    def counts(self) -> NDArray[np.int32]:
        """The K of each vector, of shape (channels, vectors)."""
        counts = np.tile(np.array(self.codec.k, np.int32), (self.channels, 1))
        if self.colours is not None:
            counts[1:] = self.codec.chroma_k
        return counts

    def vectors(self, channel: int) -> Iterator[Vector]:
        counts = self.codec.chroma_k if channel and self.colours is not None else self.codec.k
        first = 0
        for number, (positions, k) in enumerate(zip(self.positions, counts, strict=True)):
            yield Vector(number, positions, first, k)
            first += k

    def coefficients(self, signal: np.ndarray) -> Iterator[tuple[int, slice, Floats]]:
        """Transform a strip at a time. Yields the channel, the range of blocks and (size, blocks) values."""
        channels = np.moveaxis(signal.reshape(*self.extent, self.channels), -1, 0)
        for rows, blocks in self.transform.strips(self.extent):
            planes = channels[:, rows]
            if self.colours is not None:
                planes = np.tensordot(self.colours, planes.astype(np.float32, order="C"), 1)
            for channel, plane in enumerate(planes):
                yield channel, blocks, self.transform.forward(plane)


def _block_shape(block: Any) -> Shape:
    axes = len(block) if _arguments.is_sequence(block) else 2
    shape = _arguments.whole_numbers(block, "block", axes, "axis", 1, native.MAX_SAMPLES)
    if not 1 <= axes <= 3 or not 2 <= math.prod(shape) <= native.MAX_SAMPLES:
        raise ValueError(f"a block has 1 to 3 axes and 2 to {native.MAX_SAMPLES} samples; got {shape}")
    return shape


def _matrix(values: ArrayLike) -> Matrix:
    _arguments.finite_floats(values, "transform")
    matrix = np.asarray(values, np.float64)
    if matrix.ndim != 2:
        raise ValueError(f"transform must be a name or a matrix; got shape {matrix.shape}")
    return tuple(map(tuple, matrix.tolist()))


def _per_coefficient(values: ArrayLike, name: str, block: Shape) -> np.ndarray:
    array = real_array(values, name)
    if array.shape not in (block, (math.prod(block),)):
        raise ValueError(f"{name} must have the block's shape, {block}; got shape {array.shape}")
    return array.ravel()


def _weights(values: ArrayLike, block: Shape) -> tuple[float, ...]:
    weights = _per_coefficient(values, "weights", block).astype(np.float64)
    minimum, maximum = _WEIGHT_RANGE
    if not ((weights >= minimum) & (weights <= maximum)).all():
        raise ValueError(f"weights must lie between {minimum:g} and {maximum:g}")
    return tuple(weights.tolist())


def _labels(values: ArrayLike, block: Shape) -> Shape:
    labels = _per_coefficient(values, "grouping", block)
    if labels.dtype.kind == "f":
        raise ValueError(f"grouping must hold integer labels; got dtype {labels.dtype}")
    return tuple(np.unique(labels, return_inverse=True)[1].tolist())
