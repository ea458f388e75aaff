from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

MAX_CODE_BYTES: int
BLOCK_CODES: int
MAX_FAST_BYTES: int
EXTRA_ROWS: int

def lanes(isa: int) -> int: ...
def list_unary(
    codes: NDArray[np.uint8], n: int, k: int, pulses: NDArray[np.uint16], inverse_norms: NDArray[np.float32]
) -> None: ...
def list_points(
    points: NDArray[np.int32], k: int, pulses: NDArray[np.uint16], inverse_norms: NDArray[np.float32]
) -> None: ...
def scan(
    isa: int,
    tables: NDArray[np.int16],
    k: int,
    pulses: NDArray[np.uint16],
    inverse_norms: NDArray[np.float32],
    first_id: int,
    scores: NDArray[np.float32],
    ids: NDArray[np.int64],
) -> None: ...
def sort_heaps(scores: NDArray[np.float32], ids: NDArray[np.int64]) -> None: ...
def scans_directly(isa: int, code_bytes: int, k: int) -> bool: ...
def scan_unary(
    isa: int,
    tables: NDArray[np.int16],
    k: int,
    codes: NDArray[np.uint8],
    first_id: int,
    scores: NDArray[np.float32],
    ids: NDArray[np.int64],
) -> None: ...
def prepare_queries(
    vectors: NDArray[np.float64],
    mean: NDArray[np.float64],
    axes: NDArray[np.float64],
    queries: NDArray[np.int16],
    scales: NDArray[np.float32],
    *,
    root: bool,
    max_component: int,
    max_norm: float,
) -> None: ...
def pack_fast_codes(
    k: int,
    pulses: NDArray[np.uint16],
    inverse_norms: NDArray[np.float32],
    first: int,
    bits: NDArray[np.uint8],
    minima: NDArray[np.int16],
    blocks: NDArray[np.uint8],
) -> None: ...
def fast_scan(
    isa: int,
    queries: NDArray[np.int16],
    k: int,
    codes: NDArray[np.uint8],
    list_pulses: Callable[[bytes], tuple[NDArray[np.uint16], NDArray[np.float32]]] | None,
    bits: NDArray[np.uint8],
    minima: NDArray[np.int16],
    blocks: NDArray[np.uint8],
    start: int,
    stop: int,
    first_id: int,
    scores: NDArray[np.float32],
    ids: NDArray[np.int64],
) -> int: ...
