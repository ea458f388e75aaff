"""What the detector returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Detections:
    """Boxes and their scores, best first. An index, slice or mask selects from both.

    `xyxy` is (n, 4) float32: left, top, right and bottom, in the image's pixels and clipped to it.
    `scores` is (n,) float32.
    """

    xyxy: NDArray[np.float32]
    scores: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, which: Any) -> "Detections":
        return Detections(self.xyxy[which].reshape(-1, 4), np.reshape(self.scores[which], -1))
