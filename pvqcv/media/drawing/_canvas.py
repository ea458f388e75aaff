"""The marks that can be drawn on a picture."""

import colorsys
import itertools
from collections.abc import Mapping, Sequence

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._frames import Pixels
from ._labels import LARGE, Colour, Label, draw_labels

WHITE, _BLACK, _GREY = (255, 255, 255), (0, 0, 0), (190, 190, 190)
_TO_BGR = {1: cv2.COLOR_GRAY2BGR, 4: cv2.COLOR_BGRA2BGR}
_FAR_OUTSIDE = 1 << 20  # OpenCV's coordinates overflow not far beyond
_GOLDEN_RATIO = 0.618034  # steps of it around the colour wheel keep nearby ids far apart
_MAX_GRID_LINES = 20


class Canvas:
    """A BGR copy of an image. Labels are drawn last, and the earlier ones choose their place first."""

    def __init__(self, image: Pixels, zoom: float | None = None) -> None:
        self.pixels = bgr_copy(image)
        self._zoom = zoom or zoom_for(self.pixels)
        self._stroke = round(2 * self._zoom)
        self._labels: list[Label] = []

    def finish(self) -> Pixels:
        draw_labels(self.pixels, self._labels)
        return self.pixels

    def label(self, text: str, bottom_left: ArrayLike, colour: Colour = WHITE, large: bool = False) -> None:
        x, y = _whole(bottom_left).tolist()
        self._labels.append(Label(text, (x, y), colour, self._zoom * (LARGE if large else 1)))

    def boxes(
        self, xyxy: ArrayLike, colours: Sequence[Colour], texts: Sequence[str], thin: bool = False
    ) -> None:
        """Earlier boxes are drawn over later ones."""
        marks = list(zip(_whole(xyxy).tolist(), colours, texts, strict=True))
        for (x1, y1, x2, y2), colour, _ in reversed(marks):
            cv2.rectangle(self.pixels, (x1, y1), (x2 - 1, y2 - 1), colour, 1 if thin else self._stroke)
        height, width = self.pixels.shape[:2]
        for (x1, y1, x2, y2), colour, text in marks:
            if text and x2 >= 0 and y2 >= 0 and x1 < width and y1 < height:
                self.label(text, (x1 - round(self._zoom), y1), colour)

    def tracks(self, xyxy: NDArray[np.float64], ids: Sequence[int], trails: Mapping[int, ArrayLike]) -> None:
        waiting = np.less(ids, 0)
        self.boxes(xyxy[waiting], [_GREY] * waiting.sum(), [""] * waiting.sum(), thin=True)
        people = [person for person in ids if person >= 0]
        for person in people:
            if person in trails:
                path = _whole(trails[person]).reshape(-1, 2)
                cv2.polylines(self.pixels, [path], False, id_colour(person), self._stroke, cv2.LINE_AA)
        self.boxes(xyxy[~waiting], [id_colour(person) for person in people], [str(p) for p in people])

    def line(self, points: ArrayLike, colour: Colour, text: str) -> None:
        """With an arrow to the "in" side, which is the right of a line drawn downwards."""
        height, width = self.pixels.shape[:2]
        first, last = np.asarray(points, np.float64)
        visible, start, end = cv2.clipLine(
            (0, 0, width, height), *np.rint([first, last]).astype(int).tolist()
        )
        if not visible:
            return
        dx, dy = (last - first) / np.hypot(*(last - first))
        middle, reach = np.add(start, end) / 2, 24 * self._zoom * np.array([dy, -dx])
        tail, tip = _whole([middle, middle + reach]).tolist()
        for ink, stroke in ((_BLACK, self._stroke + 2), (colour, self._stroke)):
            cv2.line(self.pixels, start, end, ink, stroke, cv2.LINE_AA)
            cv2.arrowedLine(self.pixels, tail, tip, ink, stroke, cv2.LINE_AA, tipLength=0.4)
        self.label(text, min(start, end, key=lambda point: (point[1], point[0])), colour, large=True)

    def polygon(self, points: ArrayLike, colour: Colour, text: str) -> None:
        corners = _whole(points)
        height, width = self.pixels.shape[:2]
        left, top = corners.min(axis=0).clip(0, (width, height))
        right, bottom = (corners.max(axis=0) + 1).clip(0, (width, height))
        area = self.pixels[top:bottom, left:right]
        if not area.size:
            return
        filled = cv2.fillPoly(area.copy(), [corners], colour, offset=(-int(left), -int(top)))
        area[:] = cv2.addWeighted(area, 0.82, filled, 0.18, 0)
        cv2.polylines(self.pixels, [corners], True, colour, self._stroke, cv2.LINE_AA)
        self.label(text, min(corners.tolist(), key=lambda point: (point[1], point[0])), colour, large=True)

    def dot(self, point: ArrayLike, colour: Colour, text: str) -> None:
        x, y = _whole(point).tolist()
        for ink, radius in ((_BLACK, 3 * self._stroke), (colour, 2 * self._stroke)):
            cv2.circle(self.pixels, (x, y), radius, ink, cv2.FILLED, cv2.LINE_AA)
        self.label(text, (x + 3 * self._stroke, y - 3 * self._stroke), colour)

    def grid(self) -> None:
        """Lines at round coordinates, numbered along the top and the left."""
        height, width = self.pixels.shape[:2]
        steps = (digit * 10**power for power in itertools.count(1) for digit in (1, 2, 5))
        step = next(step for step in steps if step >= max(40, max(height, width) / _MAX_GRID_LINES))
        ruled, stroke = self.pixels.copy(), round(self._zoom)
        for ink, shift in ((_BLACK, stroke), (WHITE, 0)):  # one of them shows on any background
            for x in range(step + shift, width, step):
                ruled[:, x : x + stroke] = ink
            for y in range(step + shift, height, step):
                ruled[y : y + stroke] = ink
        self.pixels[:] = cv2.addWeighted(self.pixels, 0.5, ruled, 0.5, 0)
        for x in range(step, width, step):
            self.label(str(x), (x - Label(str(x), (0, 0), WHITE, self._zoom).size()[0] // 2, 0))
        for y in range(step, height, step):
            self.label(str(y), (0, y + round(8 * self._zoom)))


def id_colour(person: int) -> Colour:
    """Light enough for black text."""
    red, green, blue = colorsys.hsv_to_rgb(person * _GOLDEN_RATIO % 1, 0.55 + 0.15 * (person % 2), 255)
    return round(blue), round(green), round(red)


def zoom_for(image: Pixels) -> float:
    """Marks grow with the picture, so that they stay legible when it is fitted to a screen."""
    return max(1.0, max(image.shape[:2]) / 1000)


def bgr_copy(image: ArrayLike) -> Pixels:
    image = np.asarray(image)
    channels = image.shape[2] if image.ndim == 3 else 1
    if image.dtype != np.uint8 or image.ndim not in (2, 3) or channels not in (1, 3, 4) or not image.size:
        raise ValueError(f"image must be grey, BGR or BGRA uint8; got {image.dtype} of shape {image.shape}")
    return image.copy() if channels == 3 else np.asarray(cv2.cvtColor(image, _TO_BGR[channels]))


def _whole(coordinates: ArrayLike) -> NDArray[np.int32]:
    return np.rint(np.asarray(coordinates, np.float64).clip(-_FAR_OUTSIDE, _FAR_OUTSIDE)).astype(np.int32)
