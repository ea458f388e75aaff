"""A scalar quantiser for the gain, the radius r of paper eq. 2."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv.core import _checks


@dataclass(frozen=True)
class GainQuantiser:
    """Rounds gains from 0 to `largest` to 2**`bits` levels, evenly spaced in gain**`exponent`.

    An exponent of 1 is uniform. The default gives small gains finer steps. Both 0 and `largest` are kept
    exactly, and a gain above `largest` gets the top level. `bits` is from 1 to 32.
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
        """The level of each gain, in the smallest unsigned dtype that has `bits` bits."""
        gain = _checks.kernel_array(_checks.real_array(gain, "gain"), np.float64)
        _checks.require_finite(gain, "gain")
        if (gain < 0).any():
            raise ValueError(f"a gain is a length, but {_checks.first_entry('gain', gain < 0)} is negative")
        share = np.minimum(gain, self.largest) / self.largest
        return np.rint(share**self.exponent * self._top).astype(np.min_scalar_type(self._top))

    def restore(self, levels: ArrayLike) -> NDArray[np.float64]:
        """The gain that each level stands for."""
        levels = _checks.real_array(levels, "levels")
        if levels.size and (levels.dtype.kind not in "iu" or levels.min() < 0 or levels.max() > self._top):
            raise ValueError(f"levels must be integers from 0 to {self._top}")
        return (levels.astype(np.float64) / self._top) ** (1 / self.exponent) * self.largest

    @property
    def _top(self) -> int:
        return (1 << self.bits) - 1
