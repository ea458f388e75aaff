"""What the detector returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Detections:
    """Boxes and their scores. The detector lists the best first. An index, slice or mask selects from both.

    Attributes
    ----------
    xyxy : ndarray of float32, shape (n, 4)
        Left, top, right and bottom, in the image's pixels and clipped to it.
    scores : ndarray of float32, shape (n,)
        Higher is surer. They are not probabilities: 0 is a good working threshold.

    Examples
    --------
    >>> import numpy as np
    >>> found = Detections(np.float32([[10, 20, 40, 100], [60, 20, 90, 100]]), np.float32([1.5, -0.5]))
    >>> len(found), found[found.scores >= 0].xyxy.tolist()
    (2, [[10.0, 20.0, 40.0, 100.0]])
    """

    xyxy: NDArray[np.float32]
    scores: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, which: Any) -> "Detections":
        return Detections(self.xyxy[which].reshape(-1, 4), np.reshape(self.scores[which], -1))
