"""Text on plates that keep clear of each other."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from .._frames import Pixels

Colour = tuple[int, int, int]

LARGE = 1.4  # the zoom of captions and counts
_FONT = cv2.FONT_HERSHEY_SIMPLEX
# Where a label may go instead, in its own widths and heights: the nearest first, and upwards before down.
_MOVES = np.array(
    sorted(
        ((across / 2, down / 2) for across in range(-4, 5) for down in range(-6, 7)),
        key=lambda move: (1.5 * abs(move[0]) + abs(move[1]), move[1]),
    )
)


@dataclass(frozen=True)
class Label:
    text: str
    bottom_left: tuple[int, int]
    colour: Colour
    zoom: float

    def size(self) -> tuple[int, int]:
        (width, height), _ = cv2.getTextSize(
            self.text if self.text.isascii() else "0", _FONT, 0.4 * self.zoom, round(self.zoom)
        )
        if not self.text.isascii():
            width = _lettering(self.text, self.zoom).shape[1]
        return width + 2 * self._margin, height + 2 * self._margin

    def draw(self, canvas: Pixels, left: int, top: int, right: int, bottom: int) -> None:
        cv2.rectangle(canvas, (left, top), (right - 1, bottom - 1), self.colour, cv2.FILLED)
        if not self.text.isascii():  # OpenCV 4 has no other letters
            ink = _lettering(self.text, self.zoom)
            area = canvas[top:bottom, left + self._margin : right][: len(ink), : ink.shape[1]]
            area[:] = area * (1 - ink[: len(area), : area.shape[1], None] / 255)
            return
        origin = (left + self._margin, bottom - self._margin - 1)
        cv2.putText(
            canvas, self.text, origin, _FONT, 0.4 * self.zoom, (0, 0, 0), round(self.zoom), cv2.LINE_AA
        )

    @property
    def _margin(self) -> int:
        return round(3 * self.zoom)


@lru_cache(maxsize=256)
def _lettering(text: str, zoom: float) -> Pixels:
    from matplotlib import get_data_path
    from PIL import Image, ImageDraw, ImageFont

    font = ImageFont.truetype(f"{get_data_path()}/fonts/ttf/DejaVuSans.ttf", round(12 * zoom))
    text = text.encode(errors="replace").decode()  # a file's name can be any bytes
    ink = Image.new("L", (round(font.getlength(text)) + 1, round(16 * zoom)))
    ImageDraw.Draw(ink).text((0, 0), text, 255, font)
    return np.asarray(ink)


def place_labels(labels: list[Label], height: int, width: int) -> list[tuple[Label, list[int]]]:
    """Give each label in turn the nearest free rectangle inside the picture. One with none is left out."""
    taken = np.empty((len(labels), 4), np.int64)
    placed: list[tuple[Label, list[int]]] = []
    for label in labels:
        size = np.array(label.size())
        last = np.maximum((width, height) - size, 0)
        wanted = np.clip((label.bottom_left[0], label.bottom_left[1] - size[1]), 0, last)
        corners = np.clip(wanted + np.rint(_MOVES * size).astype(int), 0, last)[:, None]
        others = taken[: len(placed)]
        covers = ((corners < others[:, 2:]) & (corners + size > others[:, :2])).all(axis=2).any(axis=1)
        if not covers.all():
            corner = corners[covers.argmin(), 0]
            taken[len(placed)] = (*corner, *(corner + size))
            placed.append((label, taken[len(placed)].tolist()))
    return placed


def draw_labels(canvas: Pixels, labels: list[Label]) -> None:
    for label, rectangle in place_labels(labels, *canvas.shape[:2]):
        label.draw(canvas, *rectangle)
