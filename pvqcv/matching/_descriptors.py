"""The kinds of descriptor, and how each becomes a real unit vector."""

from collections.abc import Iterator
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv.core._internal import first_entry, real_array, require_finite

Kind = Literal["sift", "orb", "float"]

MAX_COLUMNS = 8192
COLUMNS = {"sift": 128, "orb": 32}  # as OpenCV gives them
_CHUNK_VALUES = 1 << 18


def check_kind(kind: Kind) -> None:
    if not isinstance(kind, str) or kind not in get_args(Kind):
        raise ValueError(f"kind must be 'sift', 'orb' or 'float'; got {kind!r}")


def dimensions(kind: Kind, columns: int) -> int:
    return 8 * columns if kind == "orb" else columns


def checked_rows(descriptors: ArrayLike | None, kind: Kind, columns: int | None, name: str) -> np.ndarray:
    """A user's descriptors as valid rows. OpenCV gives None for a picture without keypoints."""
    rows = real_array([] if descriptors is None else descriptors, name)
    if rows.ndim in (1, 2) and len(rows) == 0:
        return np.empty((0, columns or 1), np.uint8)
    if rows.ndim == 1:
        rows = rows[None]
    if rows.ndim != 2 or rows.shape[1] != (columns or rows.shape[1]):
        raise ValueError(f"{name} of kind {kind!r} must have shape (n, {columns or 'N'}); got {rows.shape}")
    if not 1 <= rows.shape[1] <= MAX_COLUMNS:
        raise ValueError(f"{name} must have from 1 to {MAX_COLUMNS} columns; got {rows.shape[1]}")
    if kind == "orb" and rows.dtype != np.uint8:
        raise ValueError(f"ORB {name} must be uint8, with 8 bits in each; got {rows.dtype}")
    minimum = rows.min()
    if not -np.inf < minimum <= rows.max() < np.inf:
        require_finite(rows, name)
    if kind == "sift" and minimum < 0:
        entry = first_entry(name, rows < 0)
        raise ValueError(f"{entry} is negative, which SIFT never is; use kind 'float' for other vectors")
    return rows


def chunks(rows: np.ndarray) -> Iterator[np.ndarray]:
    """A few rows at a time, so that their float64 copies stay small."""
    step = _CHUNK_VALUES // max(rows.shape[1], 256)
    return (rows[start : start + step] for start in range(0, len(rows), step))


def unit_vectors(rows: np.ndarray, kind: Kind, *, root: bool) -> NDArray[np.float64]:
    """ORB's bits become +-1. With `root`, SIFT becomes RootSIFT (Arandjelovic and Zisserman, 2012)."""
    if kind == "orb":
        return normalised(signed_bits(rows))
    vectors = rows.astype(np.promote_types(rows.dtype, np.float64))
    if rows.dtype.itemsize > 4:  # only then could the squares overflow or vanish
        peaks = np.abs(vectors).max(axis=1, keepdims=True)
        vectors = (vectors / np.where(peaks > 0, peaks, 1)).astype(np.float64)
    return normalised(np.sqrt(vectors) if root and kind == "sift" else vectors)


def signed_bits(rows: np.ndarray) -> NDArray[np.float64]:
    return np.ascontiguousarray(np.unpackbits(rows, axis=1) * 2.0 - 1)


def normalised(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each row at length 1, unless it is null."""
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    return vectors / np.where(lengths > 0, lengths, 1)[:, None]
