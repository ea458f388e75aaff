from typing import Any

import numpy as np
from numpy.typing import NDArray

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
    ) -> None: ...
    def add_boxes(self, source: int, boxes: NDArray[np.float64], evidence: NDArray[np.float64]) -> None: ...
    def clusters(
        self, overlap: float, max_candidates: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
