"""Product PVQ: a vector becomes its length and a point of the pyramid P(N, K) (paper section II)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pvqcv._native import pvq
from pvqcv.core import _checks, _cpu
from pvqcv.core._codes import Codes


def encode(x: ArrayLike, k: int, *, method: Literal["exact", "fast"] = "exact") -> Codes:
    """Quantise each vector to a gain and `k` pulses (paper eq. 1 and 2).

    Parameters
    ----------
    x : array_like of shape (..., N)
        Real vectors, in any dtype or layout.
    k : int
        The number of pulses, from 1 to 2**31 - 1. More give finer directions.
    method : {"exact", "fast"}
        "exact" finds the point at the smallest angle to the vector. "fast" scales the vector until it
        rounds to `k` pulses, which is much quicker on a batch and slightly less accurate; when N + k is
        above 65,536 it gives way to "exact". With both, the first of equal components gets a contested pulse.

    Returns
    -------
    Codes
        Pulses of shape (..., N), and gains of shape (...). A gain is the vector's length, in the units
        of `x`. A null vector gets gain 0 and no pulses.

    Raises
    ------
    ValueError
        If `x` is not an array of finite real vectors, a vector's length is beyond float64, or `k` or
        `method` is not one of the above.

    Examples
    --------
    >>> import pvqcv
    >>> codes = pvqcv.encode([[9, -9, 3, 1], [0, 3, 0, -4]], k=4)
    >>> codes.pulses.tolist()
    [[2, -2, 0, 0], [0, 2, 0, -2]]
    >>> codes.gain.round(2).tolist()
    [13.11, 5.0]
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
        pvq.encode_fast(_cpu.isa_number(), _checks.kernel_array(vectors, dtype).reshape(-1, n), k, *outputs)
    else:
        pvq.encode_exact(_checks.kernel_array(vectors, np.float64).reshape(-1, n), k, *outputs)

    failed = ~np.isfinite(gain)  # NaN and infinity show in the gain, which spares a pass over x
    if failed.any():
        _checks.require_finite(vectors, "x")
        raise ValueError(f"the length of {_checks.first_entry('x', failed)} overflows float64; scale it down")
    return Codes._trusted(pulses, gain, k)
