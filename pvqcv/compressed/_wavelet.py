"""The whole-signal wavelet decomposition of paper fig. 1c: LeGall 5/3 by lifting, with periodic borders.

The coefficients under one block of samples are gathered into a block of their own, laid out like a small
decomposition: the approximation at the origin, and the finest details in the far half of each axis.
"""

from itertools import product
from typing import Any

import numpy as np

from ._arguments import Floats, Shape


def analyse(signal: np.ndarray, side: int) -> Floats:
    """Decompose a signal whose extents are multiples of `side`. The result has shape (*grid, *block)."""
    samples = signal.astype(np.float32)
    for step in _steps(side):
        for axis in range(samples.ndim):
            even, odd = _halves(samples, step, axis)
            odd -= (even + np.roll(even, -1, axis)) / 2
            even += (odd + np.roll(odd, 1, axis)) / 4
    blocks = np.empty((*(extent // side for extent in samples.shape), *[side] * samples.ndim), np.float32)
    for in_block, in_signal in _positions(side, samples.ndim):
        blocks[in_block] = samples[in_signal]
    return blocks


def synthesise(blocks: np.ndarray) -> Floats:
    """The inverse of `analyse`."""
    axes, side = blocks.ndim // 2, blocks.shape[-1]
    samples = np.empty([count * side for count in blocks.shape[:axes]], np.float32)
    for in_block, in_signal in _positions(side, axes):
        samples[in_signal] = blocks[in_block]
    for step in reversed(_steps(side)):
        for axis in reversed(range(axes)):
            even, odd = _halves(samples, step, axis)
            even -= (odd + np.roll(odd, 1, axis)) / 4
            odd += (even + np.roll(even, -1, axis)) / 2
    return samples


def basis(side: int, axes: int) -> Floats:
    """What each coefficient of a block adds to that block and its neighbours: (side**axes, *[3 * side])."""
    functions = []
    for position in product(range(side), repeat=axes):
        step = _step_of(position, side)
        function = np.ones((), np.float32)
        for index in position:  # each function is a product of one profile for each axis
            function = np.multiply.outer(function, _profile(side + _offset(index, step, side), step, side))
        functions.append(function)
    return np.array(functions)


def _profile(position: int, step: int, side: int) -> Floats:
    samples = np.zeros(3 * side, np.float32)
    samples[position] = 1
    for finer in reversed(_steps(2 * step)):
        even, odd = _halves(samples, finer, 0)
        even -= (odd + np.roll(odd, 1)) / 4
        odd += (even + np.roll(even, -1)) / 2
    return samples


def _steps(side: int) -> list[int]:
    """The spacing of the samples that each level works on, finest first."""
    return [1 << level for level in range(side.bit_length() - 1)]


def _halves(samples: Floats, step: int, axis: int) -> tuple[Floats, Floats]:
    level = samples[(slice(None, None, step),) * samples.ndim]
    before = (slice(None),) * axis
    return level[*before, 0::2], level[*before, 1::2]


def _step_of(position: Shape, side: int) -> int:
    return side >> max(1, max(position).bit_length())


def _offset(index: int, step: int, side: int) -> int:
    """Where in the block, along one axis, lifting leaves a coefficient of the level with this step."""
    is_detail, position = divmod(index, side // (2 * step))
    return (2 * position + is_detail) * step


def _positions(side: int, axes: int) -> list[tuple[Any, tuple[slice, ...]]]:
    """For each coefficient, the indices that pick it out of all the blocks and out of the lifted signal."""
    return [
        (
            (..., *position),
            tuple(slice(_offset(index, _step_of(position, side), side), None, side) for index in position),
        )
        for position in product(range(side), repeat=axes)
    ]
