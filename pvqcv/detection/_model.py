"""A trained detector, checked so that no kernel can overflow on it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import real_number, whole_number

from ._blocks import BLOCK_BINS
from ._network import Network
from ._scoring import largest_score
from ._settings import Settings


class Calibration(NamedTuple):
    """Reported scores are (raw score - zero) / unit."""

    zero: float
    unit: float


@dataclass(frozen=True, eq=False)
class Rescoring:
    """The second stage, and which windows reach it."""

    network: Network
    min_svm_score: int
    overlap: float  # candidates are suppressed until no two have a higher IoU
    budget: float  # at most this fraction of a frame's windows, which bounds the time of a cluttered frame
    svm_weight: float  # logits for each step of the SVM's score

    def __post_init__(self) -> None:
        whole_number(self.min_svm_score, "min_svm_score", -(2**15), 2**15)
        for name in ("overlap", "budget", "svm_weight"):
            real_number(getattr(self, name), f"the second stage's {name}", 0, 1)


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
        real_number(self.calibration.zero, "the calibration's zero", -(2**31), 2**31)
        real_number(self.calibration.unit, "the calibration's unit", 1e-3, 2**31)
