import numpy as np

MAX_SAMPLES: int
MAX_PULSES: int
TABLE_WIDTHS: tuple[int, ...]

def transform(
    isa: int, pixels: np.ndarray, vertical: np.ndarray, horizontal: np.ndarray, coefficients: np.ndarray
) -> None: ...
def encode(
    isa: int,
    coefficients: np.ndarray,
    positions: np.ndarray,
    first: int,
    k: int,
    pulses: np.ndarray,
    gain: np.ndarray,
    energy: np.ndarray,
) -> None: ...
def count_pulses(
    pulses: np.ndarray, first: int, k: int, component_at: np.ndarray, points: np.ndarray
) -> None: ...
def index(
    pulses: np.ndarray, first: int, component_at: np.ndarray, terms: np.ndarray, indices: np.ndarray
) -> None: ...
def correlate(
    isa: int,
    pulses: np.ndarray,
    factors: np.ndarray,
    counts: np.ndarray | None,
    tables: np.ndarray,
    bias: np.ndarray,
    row_terms: np.ndarray,
    column_terms: np.ndarray,
    responses: np.ndarray,
) -> None: ...
