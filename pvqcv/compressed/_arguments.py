"""Checks on the arguments that this package's functions share."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv.core._internal import kernel_array, real_array, require_finite, whole_number

Shape: TypeAlias = tuple[int, ...]
Floats: TypeAlias = NDArray[np.float32]

MAX_SAMPLES = 2**30


def is_sequence(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def whole_numbers(value: Any, name: str, count: int, each: str, minimum: int, maximum: int) -> Shape:
    """One number for each of `count` things, from either that or a single number for all."""
    values = list(value) if is_sequence(value) else [value] * count
    if len(values) != count:
        raise ValueError(f"{name} must be one number, or one for each {each} ({count}); got {len(values)}")
    return tuple(whole_number(number, name, minimum, maximum) for number in values)


def finite_floats(values: ArrayLike, name: str) -> Floats:
    array = kernel_array(real_array(values, name), np.float32)
    require_finite(array, name)
    return array


def split_shape(shape: Shape, axes: int) -> tuple[Shape, int]:
    """A signal's extent along its axes, and its number of channels."""
    if len(shape) not in (axes, axes + 1) or 0 in shape:
        names = ", ".join(("depth", "height", "width")[-axes:]) if axes > 1 else "length"
        raise ValueError(f"the shape must be ({names}) or ({names}, channels), and not empty; got {shape}")
    return shape[:axes], shape[axes] if len(shape) > axes else 1


def require_encodable(results: np.ndarray, signal: np.ndarray) -> None:
    """NaN and infinity show in what is computed from a signal, which spares a pass over it."""
    if not np.isfinite(results).all():
        require_finite(signal, "input")
        raise ValueError("the input's transform overflows float32; scale it down")
