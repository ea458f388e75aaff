"""The HOG-PVQ detector."""

from pvqcv.core._internal import opencv_advice as _opencv_advice

with _opencv_advice():
    from ._detections import Detections
    from ._detector import Detector
    from .model._model_file import bundled_models
    from .static_camera._detector import StaticCameraDetector

__all__ = ["Detections", "Detector", "StaticCameraDetector", "bundled_models"]
