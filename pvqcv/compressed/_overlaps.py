"""Which blocks each position of a kernel overlaps, and how (paper fig. 5 and eq. 15).

Along one axis, a kernel's overlap with a block is a *pattern*. Patterns repeat from block to block, so there
are few, and the kernels are transformed once for each combination of a pattern on every axis.
"""

import math
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._windows import Window

Indices: TypeAlias = NDArray[np.int32]

_COLUMNS_AT_ONCE = 1024  # the sums of so many columns stay in the cache


class Pattern(NamedTuple):
    """Samples `start` to `end` of a block with its margins lie under the taps from `first_tap` on."""

    start: int
    end: int
    first_tap: int


class Axis(NamedTuple):
    """One axis of a correlation."""

    window: Window
    length: int
    side: int  # of a block
    margin: int  # how far a block's basis functions reach beyond it


class Plan(NamedTuple):
    """The terms of every response. The last axis has the columns, and the others are flattened into rows."""

    row_terms: Indices  # (rows, terms, 2): a block row and a combination of patterns, or -1 for no term
    column_ranges: list[tuple[slice, Indices]]  # (terms, 3): a column in the range, a block and a pattern


@lru_cache(maxsize=32)
def patterns_of(axis: Axis) -> frozenset[Pattern]:
    return frozenset(_terms(axis)[2])


def inner_patterns(window: Window, side: int, margin: int) -> frozenset[Pattern]:
    """The patterns that occur away from the signal's borders, whatever its length."""
    step = math.gcd(window.stride, side)
    offsets = range(1 - window.taps, side + 2 * margin)  # of the kernel, from the start of the margin
    return frozenset(
        Pattern(max(offset, 0), min(offset + window.taps, side + 2 * margin), max(-offset, 0))
        for offset in offsets
        if (offset - margin - window.shift + window.before) % step == 0
    )


@lru_cache(maxsize=8)
def make_plan(axes: tuple[Axis, ...], patterns: tuple[tuple[Pattern, ...], ...]) -> Plan:
    """`patterns` lists, for each axis, those that have tables."""
    blocks, combinations = np.zeros((1, 1), np.int32), np.zeros((1, 1), np.int32)
    for axis, known in zip(axes[:-1], patterns[:-1], strict=True):
        block, pattern = _numbered_terms(axis, known)
        absent = _outer(np.logical_or, combinations < 0, pattern < 0)
        blocks = _outer(np.add, blocks * -(-axis.length // axis.side), block)
        combinations = np.where(absent, -1, _outer(np.add, combinations * len(known), pattern))

    block, pattern = _numbered_terms(axes[-1], patterns[-1])
    column_ranges = []
    for start in range(0, len(block), _COLUMNS_AT_ONCE):
        columns = slice(start, start + _COLUMNS_AT_ONCE)
        present = pattern[columns] >= 0
        terms = np.column_stack([present.nonzero()[0], block[columns][present], pattern[columns][present]])
        # One table serves all its columns before the next is fetched, as section VIII proposes.
        column_ranges.append((columns, terms[terms[:, 2].argsort(kind="stable")].astype(np.int32)))
    return Plan(np.stack([blocks, combinations], axis=-1).astype(np.int32), column_ranges)


def _terms(axis: Axis) -> tuple[np.ndarray, np.ndarray, list[Pattern]]:
    """The block and the pattern's number (or -1), both of shape (responses, terms), and the patterns."""
    window, length, side, margin = axis
    positions = window.starts(length)
    starts = np.arange(positions.start, positions.stop, positions.step, dtype=np.int64)[:, None]
    low, high = starts.clip(0, length), (starts + window.taps).clip(0, length)  # padding adds nothing
    first, last = (low - margin) // side, (high - 1 + margin) // side
    blocks = first + np.arange(max(1, (last - first).max() + 1))
    origins, reach = blocks * side - margin, side + 2 * margin
    start, end = (low - origins).clip(0, reach), (high - origins).clip(0, reach)
    present, sizes = start < end, (reach, reach + 1, window.taps)
    keys = np.ravel_multi_index((start[present], end[present], (origins + start - starts)[present]), sizes)
    distinct, inverse = np.unique(keys, return_inverse=True)
    numbers = np.full(blocks.shape, -1)
    numbers[present] = inverse
    patterns = [Pattern(*fields) for fields in np.column_stack(np.unravel_index(distinct, sizes)).tolist()]
    return blocks % -(-length // side), numbers, patterns  # margins wrap round, as the wavelet does


def _numbered_terms(axis: Axis, known: tuple[Pattern, ...]) -> tuple[np.ndarray, np.ndarray]:
    blocks, numbers, patterns = _terms(axis)
    number_of = {pattern: number for number, pattern in enumerate(known)}
    return blocks, np.array([*(number_of[pattern] for pattern in patterns), -1])[numbers]


def _outer(operation: np.ufunc, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Combine two (responses, terms) arrays into one, over every pair of responses and of terms."""
    pairs = operation(earlier[:, None, :, None], later[None, :, None, :])
    return pairs.reshape(len(earlier) * len(later), -1)
