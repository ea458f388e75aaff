"""A trained detector, checked so that no kernel can overflow on it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import real_number, whole_number

from .._detections import ConfidenceScale
from .._relighting import Relighting
from ..dense._fusion import CLUSTER_FEATURES, CONTEXT_FEATURES, EXTRA_FEATURES, ZOOM_FEATURES, Fusion
from ..dense._levels import DenseScale
from ..dense._network import DenseNetwork
from ..dense._zoom import Zoom
from ..features._blocks import BLOCK_BINS
from ..svm._crop_network import CropNetwork
from ..svm._scoring import largest_score
from ..svm._settings import SvmSettings

PERSON, MAX_CLASS_NAME = "person", 60
_MAX_DENSE_LEVELS = 8
# For a model that stores none, by its format version: as fitted to that version's bundled `default`.
TYPICAL_CONFIDENCE = {1: ConfidenceScale(4.65, -0.18), 2: ConfidenceScale(4.36, 1.06)}


class Calibration(NamedTuple):
    """Reported scores are (raw score - zero) / unit."""

    zero: float
    unit: float


@dataclass(frozen=True, eq=False)
class Rescoring:
    """The second stage, and which windows reach it."""

    network: CropNetwork
    min_svm_score: int
    overlap: float  # candidates are suppressed until no two have a higher IoU
    budget: float  # at most this fraction of a frame's windows, which bounds the time of a cluttered frame
    svm_weight: float  # logits for each step of the SVM's score

    def __post_init__(self) -> None:
        whole_number(self.min_svm_score, "min_svm_score", -(2**15), 2**15)
        for name in ("overlap", "budget", "svm_weight"):
            real_number(getattr(self, name), f"the second stage's {name}", 0, 1)


@dataclass(frozen=True, eq=False)
class DenseBranch:
    """The dense network, its levels from the coarsest on, and how its boxes join the SVM's."""

    network: DenseNetwork
    scales: tuple[DenseScale, ...]
    svm_gap: tuple[float, float]  # the heights that the SVM leaves to it, in pixels of the finest level
    fusion: Fusion
    zoom: Zoom | None = None

    def __post_init__(self) -> None:
        real_number(len(self.scales), "the number of dense levels", 1, _MAX_DENSE_LEVELS)
        low, high = self.svm_gap
        real_number(
            high, "the end of the SVM's gap", real_number(low, "the start of the SVM's gap", 0, 1e9), 1e9
        )
        features = feature_count(len(self.scales), self.zoom)
        if self.fusion.table.shape[1] != features:
            raise ValueError(f"the fusion needs {features} weights for each size")


def feature_count(scale_count: int, zoom: Zoom | None) -> int:
    """Of a cluster."""
    with_zoom = ZOOM_FEATURES + CONTEXT_FEATURES if zoom else 0
    return scale_count + 1 + CLUSTER_FEATURES + with_zoom + EXTRA_FEATURES


@dataclass(frozen=True, eq=False)
class Model:
    """The first four fields describe the SVM's branch, which is a whole detector without `dense`."""

    settings: SvmSettings
    weights: NDArray[np.int8]  # (window rows, window columns, 36)
    calibration: Calibration
    rescoring: Rescoring | None = None
    training: dict[str, Any] = field(default_factory=dict)  # how it was made; never read by the detector
    dense: DenseBranch | None = None
    confidence: ConfidenceScale = TYPICAL_CONFIDENCE[1]
    class_name: str = PERSON
    relighting: Relighting | None = None

    def __post_init__(self) -> None:
        shape = (*self.settings.window_blocks, BLOCK_BINS)
        if self.weights.dtype != np.int8 or self.weights.shape != shape:
            raise ValueError(f"weights must be int8 {shape}; got {self.weights.dtype} {self.weights.shape}")
        if largest_score(self.weights) > np.iinfo(np.int16).max:
            raise ValueError("the weights are so large that a 16-bit score could overflow")
        real_number(self.calibration.zero, "the calibration's zero", -(2**31), 2**31)
        real_number(self.calibration.unit, "the calibration's unit", 1e-3, 2**31)
        real_number(self.confidence.slope, "the confidence's slope", 1e-3, 1e3)
        real_number(self.confidence.offset, "the confidence's offset", -100, 100)
        name = self.class_name
        if not (isinstance(name, str) and name.isprintable() and 0 < len(name) <= MAX_CLASS_NAME):
            raise ValueError(f"the class name must be one line of up to {MAX_CLASS_NAME} characters")
