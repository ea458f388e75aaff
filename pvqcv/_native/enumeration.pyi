import numpy as np
from numpy.typing import NDArray

def pack(
    counts: NDArray[np.uint64], is_signed: bool, pulses: NDArray[np.int32], packed: NDArray[np.uint8]
) -> int: ...
def unpack(
    counts: NDArray[np.uint64], is_signed: bool, packed: NDArray[np.uint8], pulses: NDArray[np.int32]
) -> int: ...
