"""Product PVQ: a vector becomes its length and a point of the pyramid P(N, K) (paper section II)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pvqcv._native import pvq
from pvqcv.core import _checks, _cpu
from pvqcv.core._codes import Codes


def encode(x: ArrayLike, k: int, *, method: Literal["exact", "fast"] = "exact") -> Codes:
    """Quantise the direction of each vector in `x`, of shape (..., N), to `k` pulses.

    "exact" finds the point at the smallest angle to the vector. "fast" scales the vector until it rounds
    to `k` pulses, which is much quicker on a batch and slightly less accurate; when N + k is above 65,536
    it gives way to "exact". With both, the first of equal components gets a contested pulse.

    The gain is the vector's length. A null vector gets gain 0 and no pulses.

    Raises ValueError if `x` is not an array of finite real vectors, if a vector's length is beyond
    float64, or if `k` is not a whole number from 1 to 2**31 - 1.
    """
    k = _checks.pulse_count(k)
    if method not in ("exact", "fast"):
        raise ValueError(f"method must be 'exact' or 'fast'; got {method!r}")
    vectors = _checks.real_array(x, "x")
    _checks.require_vectors(vectors, "x")

    n = vectors.shape[-1]
    pulses = np.empty(vectors.shape, np.int32)
    gain = np.empty(vectors.shape[:-1], np.float64)
    outputs = pulses.reshape(-1, n), gain.reshape(-1)
    if method == "fast" and n + k <= pvq.FAST_LIMIT:
        dtype = np.float32 if np.can_cast(vectors.dtype, np.float32) else np.float64
        pvq.encode_fast(_cpu.level_number(), _checks.kernel_array(vectors, dtype).reshape(-1, n), k, *outputs)
    else:
        pvq.encode_exact(_checks.kernel_array(vectors, np.float64).reshape(-1, n), k, *outputs)

    failed = ~np.isfinite(gain)  # NaN and infinity show in the gain, which spares a pass over x
    if failed.any():
        _checks.require_finite(vectors, "x")
        raise ValueError(f"the length of {_checks.first_entry('x', failed)} overflows float64; scale it down")
    return Codes._trusted(pulses, gain, k)
