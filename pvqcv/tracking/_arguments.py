"""Checks on what each frame's `update` is given."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvqcv.core._internal import real_array

Floats = NDArray[np.float64]
Ids = NDArray[np.int64]

NO_ID = -1
MAX_AGE = 60.0  # seconds unseen, after which no id comes back


def checked_ids(ids: ArrayLike, count: int) -> list[int]:
    array = real_array(ids, "ids")
    if array.shape != (count,) or (count and array.dtype.kind not in "iu"):
        raise ValueError(f"ids must be {count} integers, one for each box; got {array.dtype} {array.shape}")
    numbers = array.tolist()
    given = [number for number in numbers if number >= 0]
    if len(set(given)) < len(given):
        raise ValueError(f"two boxes of one frame have the same id: {numbers}")
    return numbers
