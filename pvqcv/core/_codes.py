"""A batch of PVQ-encoded vectors."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv.core import _checks, _dot


class Codes:
    """Vectors stored as ``gain * pulses / norm(pulses)`` (paper eq. 2).

    `pvqcv.encode` makes them, and this constructor copies them from your own arrays. Codes are read-only.
    `len`, indexing and iteration act on the leading axes, as they do on `gain`.

    Parameters
    ----------
    pulses : array_like of int, shape (..., N)
        The absolute values of each vector sum to `k`, except that a null vector has no pulses.
    gain : array_like of shape (...)
        The length of each vector: finite, not negative, and 0 for a null vector.
    k : int, optional
        The number of pulses. It is needed only if no vector has any.

    Raises
    ------
    ValueError
        If an argument is not as above.

    Examples
    --------
    >>> import pvqcv
    >>> codes = pvqcv.Codes([[3, -4], [0, 7]], gain=[10, 1])
    >>> codes
    <Codes of shape (2,) on P(2, 7)>
    >>> codes[0].decode().tolist()
    [6.0, -8.0]
    """

    __slots__ = ("_gain", "_k", "_pulses")

    def __init__(self, pulses: ArrayLike, gain: ArrayLike, k: int | None = None) -> None:
        pulses = _copy_pulses(pulses)
        gain = _copy_gain(gain, pulses.shape[:-1])
        self._adopt(pulses, gain, _common_pulse_count(pulses, gain, k))

    @classmethod
    def _trusted(cls, pulses: NDArray[np.int32], gain: NDArray[np.float64], k: int) -> Self:
        """Wrap arrays that are valid by construction, without checking or copying them."""
        codes = cls.__new__(cls)
        codes._adopt(pulses, gain, k)
        return codes

    def _adopt(self, pulses: NDArray[np.int32], gain: NDArray[np.float64], k: int) -> None:
        pulses.flags.writeable = gain.flags.writeable = False
        self._pulses, self._gain, self._k = pulses, gain, k

    @property
    def pulses(self) -> NDArray[np.int32]:
        """The points of the pyramid: read-only int32 of shape (..., N)."""
        return self._pulses

    @property
    def gain(self) -> NDArray[np.float64]:
        """The lengths of the vectors: read-only float64 of shape (...)."""
        return self._gain

    @property
    def k(self) -> int:
        """The sum of the absolute pulses of every vector that is not null."""
        return self._k

    def decode(self) -> NDArray[np.float64]:
        """Rebuild the vectors that the codes stand for.

        Returns
        -------
        ndarray of float64, shape (..., N)
            Each vector has its gain as its length.
        """
        vectors = self._pulses / _dot.norms(self._pulses)[..., None]
        vectors *= self._gain[..., None]
        return vectors

    def dot(self, w: ArrayLike) -> NDArray[np.float64]:
        """Multiply by weights, adding one row of them for each pulse (paper eq. 3 and 4).

        Parameters
        ----------
        w : array_like of shape (N,) or (N, M)
            Finite real weights.

        Returns
        -------
        ndarray of float64, shape (...) or (..., M)
            ``decode() @ w``, to rounding.

        Raises
        ------
        ValueError
            If `w` has another shape or is not finite, or a product is beyond float64.

        Examples
        --------
        >>> import pvqcv
        >>> pvqcv.Codes([[3, -4], [0, 7]], gain=[10, 1]).dot([1, 2]).round(6).tolist()
        [-10.0, 2.0]
        """
        n = self._pulses.shape[-1]
        weights = _checks.real_array(w, "w")
        if weights.ndim not in (1, 2) or len(weights) != n:
            raise ValueError(f"w must have shape ({n},) or ({n}, M); got shape {weights.shape}")
        _checks.require_finite(weights, "w")
        matrix = weights if weights.ndim == 2 else weights[:, None]
        products = _dot.dot(self._pulses.reshape(-1, n), self._gain.reshape(-1), self._k, matrix)
        return products.reshape(self._gain.shape + weights.shape[1:])[()]

    def __len__(self) -> int:
        if self._gain.ndim == 0:
            raise TypeError("the code of a single vector has no length")
        return len(self._gain)

    def __iter__(self) -> Iterator[Self]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: Any) -> Self:
        gain = np.asarray(self._gain[index])
        leading = index if isinstance(index, tuple) else (index,)
        return self._trusted(self._pulses[(*leading, slice(None))], gain, self._k)

    def __reduce__(self) -> tuple[type[Self], tuple[np.ndarray, np.ndarray, int]]:
        return type(self), (self._pulses, self._gain, self._k)

    def __repr__(self) -> str:
        return f"<Codes of shape {self._gain.shape} on P({self._pulses.shape[-1]}, {self._k})>"


def _copy_pulses(values: ArrayLike) -> NDArray[np.int32]:
    pulses = _checks.pulse_array(values)
    _checks.require_pulse_range(pulses)
    return pulses.copy()


def _copy_gain(values: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.float64]:
    gain = _checks.kernel_array(_checks.real_array(values, "gain"), np.float64).copy()
    if gain.shape != shape:
        raise ValueError(f"gain must have shape {shape}, one value for each vector; got shape {gain.shape}")
    _checks.require_finite(gain, "gain")
    if (gain < 0).any():
        raise ValueError(f"a gain is a length, but {_checks.first_entry('gain', gain < 0)} is negative")
    return gain


def _common_pulse_count(pulses: NDArray[np.int32], gain: NDArray[np.float64], k: int | None) -> int:
    totals = np.asarray(np.abs(pulses).sum(axis=-1, dtype=np.int64))
    null = totals == 0
    if (directionless := null & (gain > 0)).any():
        raise ValueError(f"{_checks.first_entry('gain', directionless)} must be 0: its vector has no pulses")
    if k is None:
        if null.all():
            raise ValueError("k must be given when no vector has pulses")
        k = int(totals[~null][0])
    k = _checks.pulse_count(k)
    if (wrong := ~null & (totals != k)).any():
        entry = _checks.first_entry("pulses", wrong)
        raise ValueError(f"the absolute values of {entry} sum to {totals[wrong][0]}, not to k = {k}")
    return k
