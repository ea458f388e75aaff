"""The energy-compacting transform of paper fig. 7: principal components, fitted on a sample."""

import os
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _archive, _descriptors
from ._descriptors import Kind

_CONTENT = "descriptor transform"
_BUNDLED = Path(__file__).with_name("transforms")
_WHITENING = {"sift": 0.5, "orb": 0.25, "float": 0.0}
_MIN_VARIANCE = 1e-9  # as a share of the largest; a direction with less holds only rounding errors


class DescriptorTransform:
    """PCA with partial whitening, for unit-length descriptors. Make one with `fit` or `load`.

    It moves the energy into the first few components, where a few pulses describe it well. Similarity is
    then measured about the sample's mean, so it is not the cosine of the original vectors.

    Examples
    --------
    >>> import numpy as np
    >>> from pvqcv.matching import DescriptorIndex, DescriptorTransform
    >>> embeddings = np.random.default_rng(0).normal(size=(500, 24))
    >>> index = DescriptorIndex("float", 8, transform=DescriptorTransform.fit(embeddings))
    >>> index.add(embeddings)
    range(0, 500)
    >>> index.search(embeddings[3], k=1)[1].tolist()
    [[3]]
    """

    _kind: Kind
    _mean: NDArray[np.float64]
    _axes: NDArray[np.float64]  # (dimensions, components), strongest first

    def __init__(self) -> None:
        raise TypeError("use DescriptorTransform.fit or DescriptorTransform.load")

    @classmethod
    def fit(cls, descriptors: ArrayLike, kind: Kind = "float", *, whitening: float | None = None) -> Self:
        """Fit the mean and the principal axes on a sample.

        Parameters
        ----------
        descriptors : array_like of shape (n, N)
            N is at most 8,192. Some tens of descriptors for each dimension are enough.
        kind : {"float", "sift", "orb"}
            As for `DescriptorIndex`. SIFT becomes RootSIFT first, and ORB's bits become +-1.
        whitening : float, optional
            Each component is divided by its standard deviation to this power, from 0 to 1. The default is
            0.5 for "sift", 0.25 for "orb", and 0, which keeps angles, for "float".

        Returns
        -------
        DescriptorTransform

        Raises
        ------
        ValueError
            Unless the sample is valid for `kind` and varies in at least two directions, and `whitening`
            is in range.
        """
        _descriptors.check_kind(kind)
        whitening = _WHITENING[kind] if whitening is None else whitening
        if not 0 <= whitening <= 1:
            raise ValueError(f"whitening must be from 0 to 1; got {whitening!r}")
        rows = _descriptors.checked_rows(descriptors, kind, _descriptors.COLUMNS.get(kind), "descriptors")
        mean, covariance = _moments(rows, kind)
        variances, axes = np.linalg.eigh(covariance)
        useful = np.flatnonzero(variances > max(_MIN_VARIANCE * variances[-1], 1e-14))[::-1]
        if len(useful) < 2:
            raise ValueError(f"these {len(rows)} descriptors vary in under two directions; give more")
        return cls._from_arrays(kind, mean, axes[:, useful] / variances[useful] ** (whitening / 2))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read what `save` wrote.

        Parameters
        ----------
        path : str or os.PathLike
            The .npz file.

        Returns
        -------
        DescriptorTransform

        Raises
        ------
        ValueError
            If the file is damaged, of another sort, or from a later format version.
        OSError
            If it cannot be read.
        """
        with _archive.read_archive(path, _CONTENT) as (header, arrays):
            return cls._from_stored(header["kind"], arrays)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file, whole or not at all.

        Parameters
        ----------
        path : str or os.PathLike
            The file, which is replaced if it exists. No suffix is added.

        Raises
        ------
        OSError
            If it cannot be written. An earlier file is then left as it was.
        """
        _archive.write_archive(path, _CONTENT, {"kind": self._kind}, self._stored())

    @property
    def kind(self) -> Kind:
        """The kind of descriptor that it was fitted on."""
        return self._kind

    def __repr__(self) -> str:
        return f"<DescriptorTransform for {self._kind!r}, {len(self._mean)} to {self._components} dimensions>"

    @classmethod
    def _from_arrays(cls, kind: Kind, mean: np.ndarray, axes: np.ndarray) -> Self:
        transform = cls.__new__(cls)
        transform._kind = kind
        # Rounded as in a file, so that saving changes no result.
        transform._mean = mean.astype(np.float32).astype(np.float64)
        transform._axes = axes.astype(np.float32).astype(np.float64, order="C")
        return transform

    @classmethod
    def _from_stored(cls, kind: Kind, arrays: _archive.Arrays) -> Self:
        _descriptors.check_kind(kind)
        size = _descriptors.dimensions(kind, _descriptors.COLUMNS[kind]) if kind != "float" else None
        mean = _archive.stored_array(arrays, "mean", np.float32, size)
        axes = _archive.stored_array(arrays, "axes", np.float32, len(mean), None)
        if not axes.size:
            raise ValueError("the transform has no axes")
        return cls._from_arrays(kind, mean, axes)

    def _stored(self) -> _archive.Pieces:
        return {"mean": [self._mean.astype(np.float32)], "axes": [self._axes.astype(np.float32)]}

    @property
    def _components(self) -> int:
        return self._axes.shape[1]

    def _truncated(self, components: int) -> Self:
        return self._from_arrays(self._kind, self._mean, self._axes[:, :components])

    def _apply(self, rows: np.ndarray) -> NDArray[np.float64]:
        """Unit vectors. A null descriptor has no direction, and stays null."""
        vectors = _descriptors.unit_vectors(rows, self._kind, root=True)
        projected = (vectors - self._mean) @ self._axes
        projected[~vectors.any(axis=1)] = 0
        return _descriptors.normalised(projected)


@cache
def bundled_transform(kind: Kind) -> DescriptorTransform:
    """scripts/fit_transforms.py makes these."""
    return DescriptorTransform.load(_BUNDLED / f"{kind}.npz")


def _moments(rows: np.ndarray, kind: Kind) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    size = _descriptors.dimensions(kind, rows.shape[1])
    total, products = np.zeros(size), np.zeros((size, size))
    for chunk in _descriptors.chunks(rows):
        vectors = _descriptors.unit_vectors(chunk, kind, root=True)
        total += vectors.sum(axis=0)
        products += vectors.T @ vectors
    count = max(len(rows), 1)
    return total / count, products / count - np.outer(total, total) / count**2
