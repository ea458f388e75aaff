from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

def hinted_tiles(
    boxes: NDArray[np.float64], logits: NDArray[np.float64], level: Any, rule: Any
) -> NDArray[np.uint8]: ...
def cluster_features(
    boxes: NDArray[np.float64],
    evidence: NDArray[np.float64],
    plan: Any,
    masks: Sequence[NDArray[np.uint8] | None],
    count: int,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
def best_clusters(
    boxes: NDArray[np.float64],
    features: NDArray[np.float64],
    sizes: NDArray[np.float64],
    rule: Any,
    heights: tuple[float, float],
    threshold: float,
) -> tuple[NDArray[np.float32], NDArray[np.float32]]: ...
def tiles_over(
    level: Any, rectangles: NDArray[np.float64], current: NDArray[np.uint8]
) -> NDArray[np.int32]: ...
def mask_rectangles(mask: NDArray[np.uint8]) -> NDArray[np.int32]: ...

class Candidates:
    def __init__(self, height: float, width: float, source_count: int) -> None: ...
    def add_head(
        self,
        source: int,
        sums: NDArray[np.int32],
        head: Any,
        stride: int,
        level: Any,
        scale: Any,
        min_logit: float,
        mask: NDArray[np.uint8] | None = None,
    ) -> None: ...
    def add_boxes(self, source: int, boxes: NDArray[np.float64], evidence: NDArray[np.float64]) -> None: ...
    def clusters(
        self, overlap: float, max_candidates: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
