"""The HOG-PVQ detector."""

from ._detections import Detections
from ._detector import Detector
from ._model_file import bundled_models

__all__ = ["Detections", "Detector", "bundled_models"]
