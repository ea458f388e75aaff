import numpy as np
from numpy.typing import NDArray

FAST_LIMIT: int

def encode_exact(
    x: NDArray[np.float64], k: int, pulses: NDArray[np.int32], gain: NDArray[np.float64]
) -> None: ...
def encode_fast(
    isa: int,
    x: NDArray[np.float32 | np.float64],
    k: int,
    pulses: NDArray[np.int32],
    gain: NDArray[np.float64],
) -> None: ...
def dot(
    isa: int,
    pulses: NDArray[np.int32],
    gain: NDArray[np.float64],
    k: int,
    addends: NDArray[np.int32 | np.float64],
    inverse_norms: NDArray[np.float64],
    products: NDArray[np.float64],
) -> None: ...
