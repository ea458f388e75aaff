"""Where people spent their time, drawn over the scene."""

import cv2
import numpy as np

from pvqcv.media._internal import Canvas, Pixels, blur_boxes

from .._shapes import Size
from ._tracks import Sight, Tracks

_CELLS = 160  # along the longer side
_PICTURE_SIDE = 960
_SPREAD = 0.12  # of the mean box height: about half a person's width
_MAX_STEP = 5.0  # seconds that one frame can stand for
_SCENES = 8  # up to twice as many frames are kept, evenly spread, and their median is the empty scene
_FLOOR = 0.01  # of the peak: the foot of the logarithmic scale


class HeatGrid:
    """The seconds that people spent in each cell of a picture."""

    def __init__(self, rows: int, columns: int) -> None:
        self.seconds = np.zeros((rows, columns))
        self.height_seconds = 0.0  # their heights, as shares of the picture's, times those seconds
        self._time = np.inf

    def add(self, tracks: Tracks, size: Size, anchor: float) -> None:
        (rows, columns), (width, height) = self.seconds.shape, size
        step = 0.0 if tracks.after_outage else min(max(tracks.time - self._time, 0), _MAX_STEP)
        self._time = tracks.time
        for _, (left, top, right, bottom) in tracks.identified():
            x, y = columns * (left + right) / 2 / width, rows * (top + anchor * (bottom - top)) / height
            self.seconds[min(max(int(y), 0), rows - 1), min(max(int(x), 0), columns - 1)] += step
            self.height_seconds += step * (bottom - top) / height

    def merge(self, seconds: np.ndarray, height_seconds: float) -> None:
        self.seconds += seconds
        self.height_seconds += height_seconds

    def drawn_over(self, scene: Pixels, name: str) -> Pixels:
        if not (total := self.seconds.sum()):
            return _captioned(scene, f"{name}: nobody")
        spread = _SPREAD * len(scene) * self.height_seconds / total  # in the scene's pixels
        down, across = np.maximum(spread * np.divide(self.seconds.shape, scene.shape[:2]), 1)
        # A sum over the bell, and not a mean: somebody who stands for a minute gives a peak of a minute.
        seconds = cv2.GaussianBlur(self.seconds, (0, 0), across, sigmaY=down) * 2 * np.pi * across * down
        peak = float(seconds.max())
        shares = cv2.resize(seconds / peak, scene.shape[1::-1], interpolation=cv2.INTER_CUBIC)
        heat = (1 - np.log(shares.clip(_FLOOR, 1)) / np.log(_FLOOR))[..., None]
        opacity = 0.7 * (4 * heat).clip(0, 1)
        grey = cv2.cvtColor(scene, cv2.COLOR_BGR2GRAY)[..., None]
        mixed = (opacity * _colours(heat) + (1 - opacity) * grey).astype(np.uint8)
        return np.vstack([_captioned(mixed, f"{name}: time spent"), _legend(mixed.shape[1], peak)])


def blurred_scene(sight: Sight, size: Size) -> Pixels:
    """To draw over. `size` is that of the first frame."""
    zoom = _PICTURE_SIDE / max(size)
    sides = [max(round(side * zoom), 1) for side in size]
    scene = np.asarray(cv2.resize(sight.frame.image, sides, interpolation=cv2.INTER_AREA), np.uint8)
    return blur_boxes(scene, zoom * np.reshape(sight.covered(), (-1, 4)))


class HeatMap:
    def __init__(self, name: str, size: Size, anchor: float, blur: bool) -> None:
        """The scene is always blurred where somebody is, since one who sits still would stay in it."""
        self._name, self._size, self._anchor = name, size, anchor
        self._grid = HeatGrid(*(max(round(side * _CELLS / max(size)), 1) for side in size[::-1]))
        self._scenes: list[Pixels] = []
        self._scene_due, self._scene_interval = -np.inf, 1.0

    def update(self, sight: Sight) -> None:
        self._grid.add(sight.tracks, self._size, self._anchor)
        if sight.tracks.time >= self._scene_due:
            self._keep_scene(sight)

    def picture(self) -> Pixels | None:
        if not self._scenes:
            return None
        return self._grid.drawn_over(np.median(self._scenes, axis=0).astype(np.uint8), self._name)

    def _keep_scene(self, sight: Sight) -> None:
        self._scenes.append(blurred_scene(sight, self._size))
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
