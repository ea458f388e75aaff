"""The search of one frame, in the wanted area and in the picture's true shape."""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import cv2
import numpy as np

from pvqcv.core._internal import YuvImage
from pvqcv.detection._internal import PERSON, Detections, Detector, OtherDetector, StaticCameraDetector
from pvqcv.media._internal import Frame, Pixels
from pvqcv.tracking._internal import Size

from .._options import PipelineOptions
from ._area import bounding_rectangle, check_shapes, wanted_area


class Found(NamedTuple):
    detections: Detections
    first_size: Size  # of the frame in whose pixels the shapes were taken to be
    seconds: float


def size_of(frame: Frame) -> Size:
    height, width = frame.detector_input.shape[:2]
    return width, height


def load_detector(options: PipelineOptions) -> Detector:
    heights = options.min_height, options.max_height
    return Detector(options.model, *heights, options.threads, reference=options.reference)


class FrameSearch:
    def __init__(self, options: PipelineOptions) -> None:
        self.options, self.threshold = options, float(options.threshold)
        detector = load_detector(options) if options.detector is None else options.detector
        self.class_name = options.class_name or getattr(detector, "class_name", PERSON)
        if callable(detector):
            detector, self.threshold = OtherDetector(detector, options.threshold), 0.0
        elif not isinstance(detector, Detector | StaticCameraDetector):
            raise TypeError(f"detector must be a Detector or a function, not {type(detector).__name__}")
        elif options.static_camera and isinstance(detector, Detector):
            detector = StaticCameraDetector(detector)
        self._detector: Any = detector
        self.is_stateless = isinstance(detector, Detector)  # so that several threads may call `find` at once
        self._checked: tuple[Size, Size] | None = None

    def find(self, frame: Frame, first_size: Size | None, min_score: float) -> Found:
        start, size = time.perf_counter(), size_of(frame)
        sizes = first_size or size, size
        if sizes != self._checked:
            check_shapes(self.options, *sizes)
            self._checked = sizes
        area = wanted_area(self.options.within, self.options.ignore, *sizes)
        if isinstance(self._detector, OtherDetector):
            found = self._detector.detect(frame.image, min_score)
        else:
            found = self._detect(frame, min_score, area and bounding_rectangle(area, size))
        return Found(found[area.holds(found.xyxy)] if area else found, sizes[0], time.perf_counter() - start)

    def _detect(self, frame: Frame, min_score: float, region: tuple[float, ...] | None) -> Detections:
        """Anamorphic video is searched as it is shown, and gets its boxes in stored pixels."""
        image, width = frame.detector_input, size_of(frame)[0]
        if (shown := max(1, round(width * frame.pixel_aspect))) == width:
            return self._detector.detect(image, min_score, region=region)
        stored, stretched = np.array([width, 1, width, 1]), np.array([shown, 1, shown, 1])
        region = region and tuple(region * stretched / stored)
        found = self._detector.detect(_stretched(image, shown), min_score, region=region)
        return replace(found, xyxy=(found.xyxy.astype(np.float64) * stored / stretched).astype(np.float32))


def _stretched(image: Pixels | YuvImage, width: int) -> Pixels | YuvImage:
    def resized(plane: Pixels, columns: int) -> Pixels:
        return np.asarray(cv2.resize(plane, (columns, len(plane))))

    if not isinstance(image, YuvImage):
        return resized(image, width)
    chroma_width = -(-width >> image.chroma_shifts[1])
    u, v = (resized(plane, chroma_width) for plane in (image.u, image.v))
    return replace(image, y=resized(image.y, width), u=u, v=v)
