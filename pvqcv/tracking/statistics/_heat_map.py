"""Where people spent their time, drawn over the scene."""

import cv2
import numpy as np

from pvqcv.media._internal import Canvas, Pixels, blur_boxes

from .._shapes import Size
from ._tracks import Sight

_CELLS = 160  # along the longer side
_PICTURE_SIDE = 960
_SPREAD = 0.12  # of the mean box height: about half a person's width
_MAX_STEP = 5.0  # seconds that one frame can stand for
_SCENES = 8  # up to twice as many frames are kept, evenly spread, and their median is the empty scene
_FLOOR = 0.01  # of the peak: the foot of the logarithmic scale


class HeatMap:
    def __init__(self, name: str, size: Size, anchor: float, blur: bool) -> None:
        """The scene is always blurred where somebody is, since one who sits still would stay in it."""
        self._name, self._size, self._anchor, self._zoom = name, size, anchor, _CELLS / max(size)
        self._seconds = np.zeros([max(round(side * self._zoom), 1) for side in size[::-1]])
        self._height_seconds = 0.0
        self._time: float | None = None
        self._scenes: list[Pixels] = []
        self._scene_due, self._scene_interval = -np.inf, 1.0

    def update(self, sight: Sight) -> None:
        tracks, (rows, columns) = sight.tracks, self._seconds.shape
        step = 0.0 if self._time is None or tracks.after_outage else min(tracks.time - self._time, _MAX_STEP)
        self._time = tracks.time
        for _, (left, top, right, bottom) in tracks.identified():
            x, y = self._zoom * (left + right) / 2, self._zoom * (top + self._anchor * (bottom - top))
            self._seconds[min(max(int(y), 0), rows - 1), min(max(int(x), 0), columns - 1)] += step
            self._height_seconds += step * (bottom - top)
        if tracks.time >= self._scene_due:
            self._keep_scene(sight)

    def picture(self) -> Pixels | None:
        if not self._scenes:
            return None
        scene = np.median(self._scenes, axis=0).astype(np.uint8)
        if not (total := self._seconds.sum()):
            return _captioned(scene, f"{self._name}: nobody")
        sigma = max(_SPREAD * self._zoom * self._height_seconds / total, 1)
        # A sum over the bell, and not a mean: somebody who stands for a minute gives a peak of a minute.
        seconds = cv2.GaussianBlur(self._seconds, (0, 0), sigma) * 2 * np.pi * sigma**2
        peak = float(seconds.max())
        shares = cv2.resize(seconds / peak, scene.shape[1::-1], interpolation=cv2.INTER_CUBIC)
        heat = (1 - np.log(shares.clip(_FLOOR, 1)) / np.log(_FLOOR))[..., None]
        opacity = 0.7 * (4 * heat).clip(0, 1)
        grey = cv2.cvtColor(scene, cv2.COLOR_BGR2GRAY)[..., None]
        mixed = (opacity * _colours(heat) + (1 - opacity) * grey).astype(np.uint8)
        return np.vstack([_captioned(mixed, f"{self._name}: time spent"), _legend(mixed.shape[1], peak)])

    def _keep_scene(self, sight: Sight) -> None:
        zoom = _PICTURE_SIDE / max(self._size)
        size = [max(round(side * zoom), 1) for side in self._size]
        scene = np.asarray(cv2.resize(sight.frame.image, size, interpolation=cv2.INTER_AREA), np.uint8)
        self._scenes.append(blur_boxes(scene, zoom * np.reshape(sight.covered(), (-1, 4))))
        if len(self._scenes) == 2 * _SCENES:
            self._scenes, self._scene_interval = self._scenes[1::2], 2 * self._scene_interval
        self._scene_due = sight.tracks.time + self._scene_interval


def _colours(heat: np.ndarray) -> Pixels:
    return np.asarray(cv2.applyColorMap((25 + 220 * heat).astype(np.uint8), cv2.COLORMAP_TURBO))


def _captioned(image: Pixels, text: str) -> Pixels:
    canvas = Canvas(image)
    canvas.label(text, (0, 0), large=True)
    return canvas.finish()


def _legend(width: int, peak: float) -> Pixels:
    canvas = Canvas(_colours(np.tile(np.linspace(0, 1, width), (24, 1))))
    for place in (0, 0.5, 1):
        seconds = peak * _FLOOR ** (1 - place)
        unit, length = ("h", 3600) if seconds >= 3600 else ("min", 60) if seconds >= 60 else ("s", 1)
        canvas.label(f"{float(f'{seconds / length:.2g}'):g} {unit}", (place * width, 21))
    return canvas.finish()
