"""PVQ on the weights: each output channel's N weights become K pulses and one gain (paper XI)."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import encode, real_number

_MIN_RATIO, _MAX_RATIO = 0.05, 2.0


class WeightCode(Protocol):
    def __call__(self, weights: NDArray[np.float32]) -> NDArray[np.integer]:
        """Small integers in about the direction of each row of (outputs, N) weights."""


@dataclass(frozen=True)
class Pulses:
    ratio: float  # K / N

    def __post_init__(self) -> None:
        real_number(self.ratio, "weight_pulses", _MIN_RATIO, _MAX_RATIO)

    def __call__(self, weights: NDArray[np.float32]) -> NDArray[np.integer]:
        k = round(self.ratio * weights.shape[1])
        pulses = encode(weights, k, method="fast").pulses.copy()
        # A null channel has a gain of 0, and takes any K pulses.
        pulses[~pulses.any(axis=1)] = np.bincount(np.arange(k) % weights.shape[1], minlength=weights.shape[1])
        return pulses


def pulse_code(ratio: float | None) -> Pulses | None:
    return None if ratio is None else Pulses(ratio)
