"""Searching a camera's frames turned or relit. The networks know people best upright and in daylight."""

import copy
from dataclasses import replace
from typing import Literal, NamedTuple

import cv2
import numpy as np

from pvqcv.core._internal import YuvImage

from ._detections import Detections
from ._detector import Detector, without_relighting
from ._light import inverted, is_grey, mean_grey
from .features._pyramid import Image
from .static_camera._detector import StaticCameraDetector

Light = Literal["brightened", "plain", "inverted"]

_TURNS = {1: cv2.ROTATE_90_CLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_COUNTERCLOCKWISE}


class CameraView(NamedTuple):
    turns: int = 0  # quarters, clockwise
    light: Light = "brightened"  # which changes only a dark picture


class ViewDetector:
    """For one camera, and a model that relights. Boxes and regions are in the frame's own coordinates."""

    def __init__(self, detector: Detector, is_static: bool) -> None:
        rule = detector._model.relighting
        assert rule
        self._plain, self._brightening = without_relighting(detector), copy.copy(detector)
        self._brightening._model = replace(detector._model, relighting=replace(rule, invert_below=0))
        self._dark_below, self._is_static = rule.brighten_below, is_static
        self._kept: tuple[CameraView, StaticCameraDetector] | None = None

    def lights_for(self, image: Image) -> tuple[Light, ...]:
        """Those that can differ on such a picture. Only a grey one can be thermal."""
        lights: dict[Light, bool] = {
            "brightened": True,
            "plain": mean_grey(image) < self._dark_below,
            "inverted": is_grey(image),
        }
        return tuple(light for light, applies in lights.items() if applies)

    def detect(
        self,
        image: Image,
        threshold: float,
        region: tuple[float, ...] | None,
        view: CameraView,
        afresh: bool,
    ) -> Detections:
        """A search `afresh` leaves what is kept of a static camera alone."""
        plain = self._plain if view.light == "plain" else self._brightening
        detector: Detector | StaticCameraDetector = plain
        if self._is_static and not afresh:
            if self._kept is None or self._kept[0] != view:
                self._kept = view, StaticCameraDetector(plain)
            detector = self._kept[1]
        if region is not None:
            region = tuple(_turned_boxes(np.array([region]), view.turns, image.shape)[0])
        image = _turned(inverted(image) if view.light == "inverted" else image, view.turns)
        found = detector.detect(image, threshold, region=region)
        return replace(found, xyxy=_turned_boxes(found.xyxy, -view.turns % 4, image.shape))


def _turned(image: Image, turns: int) -> Image:
    if not turns:
        return image
    if isinstance(image, YuvImage):
        y, u, v = (
            np.asarray(cv2.rotate(each, _TURNS[turns]), np.uint8) for each in (image.y, image.u, image.v)
        )
        return replace(image, y=y, u=u, v=v)
    return np.asarray(cv2.rotate(image, _TURNS[turns]), np.uint8)


def _turned_boxes(xyxy: np.ndarray, turns: int, shape: tuple[int, ...]) -> np.ndarray:
    height, width = shape[:2]
    for _ in range(turns):
        left, top, right, bottom = xyxy.T
        xyxy, height, width = np.column_stack([height - bottom, left, height - top, right]), width, height
    return xyxy
