from typing import Any

import numpy as np
from numpy.typing import NDArray

class Rules:
    def __init__(self, motion: dict[str, Any], association: dict[str, Any]) -> None: ...

def describe(
    pixels: NDArray[np.uint8],
    cr: NDArray[np.uint8] | None,
    cb: NDArray[np.uint8] | None,
    shift_down: int,
    shift_across: int,
    boxes: NDArray[np.float64],
    bins: NDArray[np.uint8],
    grey_weights: NDArray[np.float64],
) -> NDArray[np.float64]: ...
def associate(
    rules: Rules,
    memory: NDArray[np.uint8],
    track_count: int,
    last_id: int,
    boxes: NDArray[np.float64],
    logits: NDArray[np.float64],
    strong: NDArray[np.uint8],
    descriptors: NDArray[np.float64] | None,
    ids: NDArray[np.int64],
    *,
    before: float,
    now: float,
    max_age: float,
    height: float,
    width: float,
    has_image: bool,
) -> tuple[int, int]: ...
def distances_outside(corners: NDArray[np.float64], points: NDArray[np.float64]) -> NDArray[np.float64]: ...
