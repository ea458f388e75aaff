"""Linear transforms of blocks (paper eq. 10), with the coefficient weights of section III."""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache, reduce
from typing import TypeAlias

import numpy as np

from pvqcv._native import blocks as native
from pvqcv.core._internal import isa_number, kernel_array

from . import _wavelet
from ._arguments import Floats, Shape

Matrix: TypeAlias = tuple[tuple[float, ...], ...]

TRANSFORMS = ("dct", "hadamard", "wavelet")
_STRIP_SAMPLES = 1 << 17  # a strip's coefficients stay in the cache until they are encoded
_MAX_CONDITION = 1e4  # beyond this, float32 coefficients no longer determine the samples


def dct_matrix(size: int) -> np.ndarray:
    """The orthonormal DCT-II."""
    frequency, position = np.ogrid[:size, :size]
    return np.cos(np.pi * frequency * (position + 0.5) / size) * np.sqrt((1 + (frequency > 0)) / size)


def hadamard_matrix(size: int) -> np.ndarray:
    """The orthonormal Hadamard transform, its rows ordered by their number of sign changes."""
    matrix: np.ndarray = np.ones((1, 1))
    while len(matrix) < size:
        matrix = np.kron(matrix, [[1, 1], [1, -1]])
    return matrix[np.count_nonzero(np.diff(matrix), axis=1).argsort()] / math.sqrt(size)


class BlockTransform:
    """A matrix applied to each block. Coefficients are numbered in C order, and the first is the DC."""

    margin = 0  # how far a block's basis functions reach beyond it

    def __init__(self, block: Shape, factors: list[np.ndarray], weights: np.ndarray | None) -> None:
        """`factors` holds a matrix for each axis, or one for the flattened block."""
        self.block, self.size = block, math.prod(block)
        self._factors = factors
        self._weights = None if weights is None else weights.astype(np.float32).reshape(-1, 1)

    def grid(self, extent: Shape) -> Shape:
        """The number of blocks along each axis."""
        return tuple(-(-length // side) for length, side in zip(extent, self.block, strict=True))

    def strips(self, extent: Shape) -> Iterator[tuple[slice, slice]]:
        """Parts that can be transformed alone: their range on the first axis, and their range of blocks."""
        rows, *others = self.grid(extent)
        per_row, side = math.prod(others), self.block[0]
        step = rows if self.margin else max(1, _STRIP_SAMPLES // (per_row * self.size))
        for row in range(0, rows, step):
            end = min(rows, row + step)
            yield slice(row * side, end * side), slice(row * per_row, end * per_row)

    def forward(self, samples: np.ndarray) -> Floats:
        """The weighted coefficients of one channel, of shape (size, blocks)."""
        coefficients = self._unweighted(samples)
        if self._weights is not None:
            coefficients *= self._weights
        return coefficients

    def inverse(self, coefficients: Floats, grid: Shape) -> Floats:
        """The samples of whole blocks, from weighted coefficients of shape (blocks, size)."""
        axes = len(grid)
        blocks = (coefficients @ self.basis).reshape(*grid, *self.block)
        interleaved = blocks.transpose([first + axis for axis in range(axes) for first in (0, axes)])
        return interleaved.reshape([count * side for count, side in zip(grid, self.block, strict=True)])

    @cached_property
    def basis(self) -> Floats:
        """Row t is what coefficient t decodes to, over the block and its margin.

        A kernel's products with these rows are the terms C * inverse(U) of eq. 12. An orthogonal matrix is
        its own inverse's transpose, so the products are then just the kernel's transform, as in eq. 14.
        """
        functions = self._functions()
        return (functions if self._weights is None else functions / self._weights).astype(np.float32)

    def _functions(self) -> np.ndarray:
        return reduce(np.kron, [m if _is_orthogonal(m) else np.linalg.inv(m).T for m in self._factors])

    @cached_property
    def _matrix(self) -> Floats:
        return reduce(np.kron, self._factors).astype(np.float32)

    def _unweighted(self, samples: np.ndarray) -> Floats:
        grid = self.grid(samples.shape)
        if len(self._factors) == 2:
            pixels = kernel_array(samples, np.uint8 if samples.dtype == np.uint8 else np.float32)
            vertical, horizontal = (np.ascontiguousarray(matrix, np.float32) for matrix in self._factors)
            coefficients = np.empty((self.size, math.prod(grid)), np.float32)
            native.transform(isa_number(), pixels, vertical, horizontal, coefficients)
            return coefficients
        interleaved = self._padded(samples).reshape(np.column_stack([grid, self.block]).ravel())
        blocks = interleaved.transpose(*range(0, 2 * len(grid), 2), *range(1, 2 * len(grid), 2))
        return self._matrix @ blocks.reshape(-1, self.size).T

    def _padded(self, samples: np.ndarray) -> Floats:
        overhang = [(0, -length % side) for length, side in zip(samples.shape, self.block, strict=True)]
        return np.pad(samples.astype(np.float32), overhang, "edge")


class WaveletTransform(BlockTransform):
    """A decomposition of the whole signal. Its basis functions overlap, and are scaled to unit length."""

    def __init__(self, block: Shape, weights: np.ndarray | None) -> None:
        super().__init__(block, [], weights)
        self.margin = block[0]

    def inverse(self, coefficients: Floats, grid: Shape) -> Floats:
        scales = self._lengths if self._weights is None else self._lengths * self._weights
        return _wavelet.synthesise((coefficients / scales.T).reshape(*grid, *self.block))

    @cached_property
    def _lengths(self) -> Floats:
        return np.linalg.norm(self._unscaled_functions(), axis=1, keepdims=True)

    def _unscaled_functions(self) -> Floats:
        return _wavelet.basis(self.block[0], len(self.block)).reshape(self.size, -1)

    def _functions(self) -> np.ndarray:
        return self._unscaled_functions() / self._lengths

    def _unweighted(self, samples: np.ndarray) -> Floats:
        blocks = _wavelet.analyse(self._padded(samples), self.block[0])
        return np.multiply(blocks.reshape(-1, self.size).T, self._lengths, order="C")


@lru_cache(maxsize=16)
def make_transform(block: Shape, kind: str | Matrix, weights: tuple[float, ...] | None) -> BlockTransform:
    """Raises ValueError if the transform does not suit the block."""
    factors = None if weights is None else np.array(weights)
    if not isinstance(kind, str):
        return BlockTransform(block, _own_matrices(np.array(kind), block), factors)
    if kind not in TRANSFORMS:
        raise ValueError(f"transform must be a matrix or one of {', '.join(TRANSFORMS)}; got {kind!r}")
    if kind != "dct" and any(side & (side - 1) for side in block):
        raise ValueError(f"the {kind} transform needs block sides that are powers of two; got {block}")
    if kind == "wavelet":
        if len(set(block)) > 1:
            raise ValueError(f"the wavelet transform needs a block with equal sides; got {block}")
        return WaveletTransform(block, factors)
    make_matrix = dct_matrix if kind == "dct" else hadamard_matrix
    return BlockTransform(block, [make_matrix(side) for side in block], factors)


def _own_matrices(matrix: np.ndarray, block: Shape) -> list[np.ndarray]:
    size = math.prod(block)
    if matrix.shape == (size, size):
        matrices = [matrix]
    elif all(matrix.shape == (side, side) for side in block):
        matrices = [matrix] * len(block)
    else:
        raise ValueError(
            f"a transform of {block} blocks is a {size}x{size} matrix, or a square one that fits every axis; "
            f"got shape {matrix.shape}"
        )
    if not np.linalg.cond(matrix) <= _MAX_CONDITION ** (1 / len(matrices)):
        raise ValueError("the transform is singular, or too nearly so for float32")
    return matrices


def _is_orthogonal(matrix: np.ndarray) -> bool:
    return np.allclose(matrix @ matrix.T, np.eye(len(matrix)), rtol=0, atol=1e-9)
