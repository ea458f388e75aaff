from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

class ThreadPool:
    def work(self) -> None: ...
    def shutdown(self) -> None: ...

class Octaves:
    @property
    def arrays(self) -> tuple[NDArray[np.uint8], ...]: ...
    def __init__(
        self,
        isa: int,
        pool: ThreadPool | None,
        image: NDArray[np.uint8],
        count: int,
        chroma: Sequence[Any] | None = None,
    ) -> None: ...

class BlockEncoder:
    def __init__(self, k: int, gain_floor_bits: int, inverse_norm: NDArray[np.uint16]) -> None: ...

def scan(
    isa: int,
    pool: ThreadPool | None,
    encoder: BlockEncoder,
    weights: NDArray[np.int8],
    octaves: Octaves,
    bands: NDArray[np.int64],
    scores: NDArray[np.int16],
    seconds: NDArray[np.float64] | None = None,
) -> None: ...
def describe(
    isa: int,
    encoder: BlockEncoder,
    octaves: Octaves,
    octave: int,
    across: Sequence[int],
    down: Sequence[int],
    rows: int,
    columns: int,
) -> tuple[NDArray[np.uint16], NDArray[np.uint8], NDArray[np.uint16]]: ...

class Crops:
    def __init__(self, octaves: Octaves, rois: NDArray[np.int64]) -> None: ...

def describe_crops(
    isa: int, encoder: BlockEncoder, grid: Sequence[int], crops: Crops
) -> tuple[NDArray[np.uint8], NDArray[np.uint16], NDArray[np.uint8], NDArray[np.int8]]: ...

class PackedCropNetwork:
    def __init__(
        self,
        encoder: BlockEncoder,
        grid: Sequence[int],
        embedding: Sequence[NDArray[np.int16]],
        layers: Iterable[tuple[NDArray[np.int16], NDArray[np.int32], int, int, int]],
    ) -> None: ...
    def run(self, isa: int, pool: ThreadPool | None, crops: Crops) -> NDArray[np.int32]: ...

def has_dot_products(isa: int) -> bool: ...

class PackedDenseNetwork:
    def __init__(
        self,
        encoder: BlockEncoder,
        embedding: Sequence[NDArray[np.int16]],
        layers: Sequence[Any],
        heads: Sequence[Any],
    ) -> None: ...

class DenseMaps:
    @property
    def outputs(self) -> list[NDArray[np.int32]]: ...
    def __init__(self, network: PackedDenseNetwork, rows: int, columns: int) -> None: ...
    def run(
        self,
        isa: int,
        pool: ThreadPool | None,
        octaves: Octaves,
        view: Sequence[Any],
        tiles: NDArray[np.int32],
        *,
        measure_exposure: bool,
        margin: int,
        dot_products: bool,
        isolated: bool = False,
    ) -> None: ...
