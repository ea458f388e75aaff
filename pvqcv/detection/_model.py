"""A trained detector, checked so that no kernel can overflow on it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._blocks import BLOCK_BINS
from ._network import Network
from ._scoring import largest_score
from ._settings import Settings, check_number


class Calibration(NamedTuple):
    """Reported scores are (raw score - zero) / unit."""

    zero: float
    unit: float


@dataclass(frozen=True, eq=False)
class Rescoring:
    """The second stage, and which windows reach it."""

    network: Network
    least_svm_score: int
    overlap: float  # candidates are thinned until no two have a higher IoU
    budget: float  # at most this fraction of a frame's windows, which bounds the time of a cluttered frame
    svm_weight: float  # log-odds for each step of the SVM's score

    def __post_init__(self) -> None:
        check_number("least_svm_score", self.least_svm_score, -(2**15), 2**15, whole=True)
        for name in ("overlap", "budget", "svm_weight"):
            check_number(f"the second stage's {name}", getattr(self, name), 0, 1)


@dataclass(frozen=True, eq=False)
class Model:
    settings: Settings
    weights: NDArray[np.int8]  # (window rows, window columns, 36)
    calibration: Calibration
    rescoring: Rescoring | None = None
    training: dict[str, Any] = field(default_factory=dict)  # how it was made; never read by the detector

    def __post_init__(self) -> None:
        shape = (*self.settings.window_blocks, BLOCK_BINS)
        if self.weights.dtype != np.int8 or self.weights.shape != shape:
            raise ValueError(f"weights must be int8 {shape}; got {self.weights.dtype} {self.weights.shape}")
        if largest_score(self.weights) > np.iinfo(np.int16).max:
            raise ValueError("the weights are so large that a 16-bit score could overflow")
        check_number("the calibration's zero", self.calibration.zero, -(2**31), 2**31)
        check_number("the calibration's unit", self.calibration.unit, 1e-3, 2**31)
