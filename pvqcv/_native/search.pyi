import numpy as np
from numpy.typing import NDArray

MAX_CODE_BYTES: int

def lanes(level: int) -> int: ...
def list_unary(
    codes: NDArray[np.uint8], n: int, k: int, pulses: NDArray[np.uint16], inverse_norms: NDArray[np.float32]
) -> None: ...
def list_points(
    points: NDArray[np.int32], k: int, pulses: NDArray[np.uint16], inverse_norms: NDArray[np.float32]
) -> None: ...
def scan(
    level: int,
    tables: NDArray[np.int16],
    k: int,
    pulses: NDArray[np.uint16],
    inverse_norms: NDArray[np.float32],
    first_id: int,
    scores: NDArray[np.float32],
    ids: NDArray[np.int64],
) -> None: ...
def scans_directly(level: int, code_bytes: int, k: int) -> bool: ...
def scan_unary(
    level: int,
    tables: NDArray[np.int16],
    k: int,
    codes: NDArray[np.uint8],
    first_id: int,
    scores: NDArray[np.float32],
    ids: NDArray[np.int64],
) -> None: ...
