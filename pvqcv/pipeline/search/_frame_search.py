"""The search of one frame, in the wanted area and in the picture's true shape."""

from dataclasses import replace
from typing import Any, NamedTuple

import cv2
import numpy as np

from pvqcv.core._internal import YuvImage
from pvqcv.detection._internal import (
    PERSON,
    CameraView,
    Detections,
    Detector,
    OtherDetector,
    StaticCameraDetector,
    ViewDetector,
    relights,
)
from pvqcv.media._internal import Frame, Pixels
from pvqcv.tracking._internal import Size

from .._options import PipelineOptions
from ._area import Area, bounding_rectangle, check_shapes, wanted_area


class Found(NamedTuple):
    detections: Detections
    first_size: Size  # of the frame in whose pixels the shapes were taken to be
    view: CameraView
    seconds: float


def size_of(frame: Frame) -> Size:
    height, width = frame.detector_input.shape[:2]
    return width, height


def load_detector(options: PipelineOptions) -> Detector:
    heights = options.min_height, options.max_height
    return Detector(options.model, *heights, options.threads, reference=options.reference)


class FrameSearch:
    def __init__(self, options: PipelineOptions, is_tracked: bool) -> None:
        self.options, self.threshold = options, float(options.threshold)
        detector: Any = load_detector(options) if options.detector is None else options.detector
        self.class_name = options.class_name or getattr(detector, "class_name", PERSON)
        if callable(detector):
            detector, self.threshold = OtherDetector(detector, options.threshold, is_tracked), 0.0
        elif not isinstance(detector, Detector):
            raise TypeError(f"detector must be a Detector or a function, not {type(detector).__name__}")
        self.is_ours = isinstance(detector, Detector)
        keeps = is_tracked and options.counts_by_flow and type(detector) is Detector  # no subclass's search
        is_static = self.is_ours and (options.static_camera or keeps)
        self.is_stateless = self.is_ours and not is_static  # so threads may search at once
        self._detector, self._static = detector, StaticCameraDetector(detector) if is_static else detector
        has_views = is_tracked and self.is_ours and relights(detector)
        self.views = ViewDetector(detector, is_static) if has_views else None
        self._checked: tuple[Size, Size] | None = None

    def find(
        self, frame: Frame, first_size: Size, min_score: float, view: CameraView, afresh: bool
    ) -> Detections:
        """A search `afresh` neither uses nor changes what is kept for a static camera."""
        if (sizes := (first_size, size_of(frame))) != self._checked:
            check_shapes(self.options, *sizes)
            self._checked = sizes
        area = wanted_area(self.options.within, self.options.ignore, *sizes)
        return self._find(frame, area, min_score, view, afresh)

    def find_everybody(self, frame: Frame, min_score: float, view: CameraView) -> Detections:
        """An extra search for a blur, which must also cover those outside the area."""
        return self._find(frame, None, min_score, view, True)

    def _find(
        self, frame: Frame, area: Area | None, min_score: float, view: CameraView, afresh: bool
    ) -> Detections:
        size = size_of(frame)
        image, width, region = frame.detector_input, size[0], area and bounding_rectangle(area, size)
        # Anamorphic video is searched as it is shown, and gets its boxes in stored pixels.
        if is_stretched := self.is_ours and (shown := max(1, round(width * frame.pixel_aspect))) != width:
            stored, stretched = np.array([width, 1, width, 1]), np.array([shown, 1, shown, 1])
            image, region = _stretched(image, shown), region and tuple(region * stretched / stored)
        if not self.is_ours:
            found = self._detector.detect(frame.image, min_score)
        elif self.views:
            found = self.views.detect(image, min_score, region, view, afresh)
        else:
            found = (self._detector if afresh else self._static).detect(image, min_score, region=region)
        if is_stretched:
            found = replace(
                found, xyxy=(found.xyxy.astype(np.float64) * stored / stretched).astype(np.float32)
            )
        return found[area.holds(found.xyxy)] if area else found


def _stretched(image: Pixels | YuvImage, width: int) -> Pixels | YuvImage:
    def resized(plane: Pixels, columns: int) -> Pixels:
        return np.asarray(cv2.resize(plane, (columns, len(plane))))

    if not isinstance(image, YuvImage):
        return resized(image, width)
    chroma_width = -(-width >> image.chroma_shifts[1])
    u, v = (resized(plane, chroma_width) for plane in (image.u, image.v))
    return replace(image, y=resized(image.y, width), u=u, v=v)
