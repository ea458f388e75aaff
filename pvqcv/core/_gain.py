"""A scalar quantiser for the gain, the radius r of paper eq. 2."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv.core import _checks


@dataclass(frozen=True)
class GainQuantiser:
    """Rounds gains to ``2**bits`` levels, evenly spaced in ``gain**exponent``.

    Parameters
    ----------
    bits : int
        From 1 to 32.
    largest : float
        The gain of the top level, which larger gains also get. It and 0 are kept exactly.
    exponent : float
        Of the companding law. 1 is uniform, and the default gives small gains finer steps.

    Raises
    ------
    ValueError
        If `bits` is out of range, or `largest` or `exponent` is not a finite number above 0.

    Examples
    --------
    >>> import pvqcv
    >>> quantiser = pvqcv.GainQuantiser(bits=6, largest=20)
    >>> levels = quantiser.quantise([0, 5, 25])
    >>> levels.tolist()
    [0, 32, 63]
    >>> quantiser.restore(levels).round(2).tolist()
    [0.0, 5.16, 20.0]
    """

    bits: int
    largest: float
    exponent: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "bits", _checks.whole_number(self.bits, "bits", 1, 32))
        for name in ("largest", "exponent"):
            value = getattr(self, name)
            if not isinstance(value, Real) or not 0 < float(value) < math.inf:
                raise ValueError(f"{name} must be a finite number above 0; got {value!r}")
            object.__setattr__(self, name, float(value))

    def quantise(self, gain: ArrayLike) -> NDArray[np.unsignedinteger]:
        """Round each gain to a level.

        Parameters
        ----------
        gain : array_like of any shape
            In the units of `largest`.

        Returns
        -------
        ndarray of the same shape
            Levels from 0 to ``2**bits - 1``, in the smallest unsigned dtype that holds them.

        Raises
        ------
        ValueError
            If a gain is negative or not finite.
        """
        gain = _checks.kernel_array(_checks.real_array(gain, "gain"), np.float64)
        _checks.require_finite(gain, "gain")
        if (gain < 0).any():
            raise ValueError(f"a gain is a length, but {_checks.first_entry('gain', gain < 0)} is negative")
        share = np.minimum(gain, self.largest) / self.largest
        return np.rint(share**self.exponent * self._top).astype(np.min_scalar_type(self._top))

    def restore(self, levels: ArrayLike) -> NDArray[np.float64]:
        """Give the gain that each level stands for.

        Parameters
        ----------
        levels : array_like of int, any shape
            As `quantise` gives them.

        Returns
        -------
        ndarray of float64, the same shape
            Gains from 0 to `largest`.

        Raises
        ------
        ValueError
            If a level is not an integer from 0 to ``2**bits - 1``.
        """
        levels = _checks.real_array(levels, "levels")
        if levels.size and (levels.dtype.kind not in "iu" or levels.min() < 0 or levels.max() > self._top):
            raise ValueError(f"levels must be integers from 0 to {self._top}")
        return (levels.astype(np.float64) / self._top) ** (1 / self.exponent) * self.largest

    @property
    def _top(self) -> int:
        return (1 << self.bits) - 1
