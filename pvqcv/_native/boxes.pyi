import numpy as np
from numpy.typing import NDArray

def suppress(boxes: NDArray[np.float64], limit: float, by_union: bool) -> NDArray[np.intp]: ...
