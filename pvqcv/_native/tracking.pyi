from typing import Any

import numpy as np
from numpy.typing import NDArray

class Rules:
    def __init__(
        self, motion: dict[str, Any], carrying: dict[str, Any], association: dict[str, Any]
    ) -> None: ...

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
    state: Any,
    flow: object,
    boxes: NDArray[np.float64],
    scores: NDArray[np.float64],
    logits: NDArray[np.float64],
    descriptors: NDArray[np.float64] | None,
    ids: NDArray[np.int64],
    *,
    is_searched: bool,
    now: float,
    max_age: float,
    height: float,
    width: float,
) -> tuple[int, Any]: ...
def match_patches(
    before: NDArray[np.uint8],
    after: NDArray[np.uint8],
    border: int,
    coarser: NDArray[np.int32],
    noise: int,
    radius: int,
    smoothness: int,
) -> NDArray[np.int32]: ...
def shrink(pixels: NDArray[np.uint8], width: int, height: int) -> NDArray[np.uint8]: ...
def moving_shares(flow: object, boxes: NDArray[np.float64], inset: float) -> NDArray[np.float64]: ...
def moving_outside(flow: object, boxes: NDArray[np.float64]) -> int: ...
def any_overlap(boxes: NDArray[np.float64], share: float) -> bool: ...
def distances_outside(corners: NDArray[np.float64], points: NDArray[np.float64]) -> NDArray[np.float64]: ...
