"""Checks on the arguments that all packages share."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

MAX_PULSES = 2**31 - 1  # pulses are int32, and the sum of their squares then fits int64


def pulse_count(k: int) -> int:
    """Check a user's K."""
    return whole_number(k, "k", 1, MAX_PULSES)


def is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def whole_number(value: int, name: str, minimum: float, maximum: float) -> int:
    """`value` as an int, if it is a whole number in that closed range."""
    if not (is_whole(value) and minimum <= int(value) <= maximum):
        raise ValueError(f"{name} must be a whole number {_range_text(minimum, maximum)}; got {value!r}")
    return int(value)


def real_number(value: float, name: str, minimum: float, maximum: float) -> float:
    """`value`, if it is a number in that closed range. NaN never is."""
    is_real = type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))
    if not (is_real and minimum <= value <= maximum):
        raise ValueError(f"{name} must be a number {_range_text(minimum, maximum)}; got {value!r}")
    return value


def _range_text(minimum: float, maximum: float) -> str:
    low, high = (str(limit) if is_whole(limit) else f"{limit:g}" for limit in (minimum, maximum))
    return f"from {low} up" if maximum == math.inf else f"from {low} to {high}"


def pulse_array(values: ArrayLike) -> NDArray[np.int32]:
    """Integer vectors as the kernels read them, copied only if they must be."""
    pulses = real_array(values, "pulses")
    require_vectors(pulses, "pulses")
    if pulses.dtype.kind not in "iu":
        raise ValueError(f"pulses must be integers; got dtype {pulses.dtype}")
    if not np.can_cast(pulses.dtype, np.int32):
        require_pulse_range(pulses)
    return kernel_array(pulses, np.int32)


def require_pulse_range(pulses: np.ndarray) -> None:
    if max(int(pulses.max(initial=0)), -int(pulses.min(initial=0))) > MAX_PULSES:
        raise ValueError(f"pulses must lie between -{MAX_PULSES} and {MAX_PULSES}")


def real_array(values: ArrayLike, name: str) -> np.ndarray:
    """`values` as an array of booleans, integers or floats."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from error
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers; got dtype {array.dtype}")
    return array


def require_vectors(array: np.ndarray, name: str) -> None:
    if array.ndim == 0 or array.shape[-1] == 0:
        raise ValueError(f"{name} must have shape (..., N) with N at least 1; got shape {array.shape}")


def require_finite(array: np.ndarray, name: str) -> None:
    finite = np.isfinite(array)
    if not finite.all():
        raise ValueError(f"{name} must be finite, but {first_entry(name, ~finite)} is {array[~finite][0]}")


def first_entry(name: str, mask: np.ndarray) -> str:
    """Name the first true place of `mask` for an error message, as in "x[3, 0]"."""
    index = ", ".join(str(i) for i in np.unravel_index(mask.argmax(), mask.shape))
    return f"{name}[{index}]" if index else name


def kernel_array(array: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """`array` as the kernels read it, copied only if it must be. A long double may become infinite."""
    with np.errstate(over="ignore", under="ignore"):
        return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED"])
