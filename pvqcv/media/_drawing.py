"""Boxes and captions on BGR images."""

import cv2
import numpy as np
from numpy.typing import ArrayLike

from ._frames import Pixels

_BOX_COLOUR = (60, 230, 60)
_FONT = cv2.FONT_HERSHEY_SIMPLEX
_TO_BGR = {1: cv2.COLOR_GRAY2BGR, 4: cv2.COLOR_BGRA2BGR}
_FAR_OUTSIDE = 1 << 20  # OpenCV's coordinates overflow not far beyond


def draw_boxes(image: Pixels, xyxy: ArrayLike, scores: ArrayLike | None = None) -> Pixels:
    """Draw boxes and their scores on a copy of an image.

    Parameters
    ----------
    image : ndarray of uint8
        Grey, BGR or BGRA.
    xyxy : array_like, shape (n, 4)
        Left, top, right and bottom, in pixels. Earlier boxes are drawn over later ones.
    scores : array_like, shape (n,), optional
        Written above the boxes.

    Returns
    -------
    ndarray of uint8, shape (height, width, 3)
        BGR.

    Raises
    ------
    ValueError
        If an array has another type or shape.

    Examples
    --------
    >>> import numpy as np
    >>> draw_boxes(np.zeros((120, 160), np.uint8), [[10, 20, 40, 100]], [1.5]).shape
    (120, 160, 3)
    """
    canvas = _bgr_copy(np.asarray(image))
    boxes = np.asarray(xyxy, dtype=np.float64)
    if boxes.shape == (0,):
        boxes = boxes.reshape(0, 4)
    if boxes.ndim != 2 or boxes.shape[1] != 4 or not np.isfinite(boxes).all():
        raise ValueError(f"xyxy must be finite numbers of shape (n, 4); got shape {boxes.shape}")
    values = None if scores is None else np.asarray(scores, dtype=np.float64)
    if values is not None and values.shape != (len(boxes),):
        raise ValueError(f"scores must have shape ({len(boxes)},), one for each box; got {values.shape}")

    zoom = _zoom(canvas)
    corners = np.rint(boxes.clip(-_FAR_OUTSIDE, _FAR_OUTSIDE)).astype(int).tolist()
    for number, (x1, y1, x2, y2) in reversed(list(enumerate(corners))):
        cv2.rectangle(canvas, (x1, y1), (x2 - 1, y2 - 1), _BOX_COLOUR, round(2 * zoom))
        if values is not None:
            _draw_label(canvas, f"{values[number]:.2f}", (x1 - round(zoom), y1), _BOX_COLOUR, zoom)
    return canvas


def draw_caption(canvas: Pixels, text: str) -> None:
    """Write a line of text into the top left corner, in place."""
    _draw_label(canvas, text, (0, 0), (255, 255, 255), 1.4 * _zoom(canvas))


def _zoom(canvas: Pixels) -> float:
    """Marks grow with the picture, so that they stay legible when it is fitted to a screen."""
    return max(1.0, max(canvas.shape[:2]) / 1000)


def _draw_label(
    canvas: Pixels, text: str, bottom_left: tuple[int, int], colour: tuple[int, int, int], zoom: float
) -> None:
    """Black text on a coloured plate, moved as far as it takes to lie inside the picture."""
    font_scale, stroke, margin = 0.4 * zoom, round(zoom), round(3 * zoom)
    (text_width, text_height), _ = cv2.getTextSize(text, _FONT, font_scale, stroke)
    width, height = text_width + 2 * margin, text_height + 2 * margin
    left = max(0, min(bottom_left[0], canvas.shape[1] - width))
    bottom = max(height, bottom_left[1])
    cv2.rectangle(canvas, (left, bottom - height), (left + width, bottom), colour, cv2.FILLED)
    origin = (left + margin, bottom - margin)
    cv2.putText(canvas, text, origin, _FONT, font_scale, (0, 0, 0), stroke, cv2.LINE_AA)


def _bgr_copy(image: np.ndarray) -> Pixels:
    channels = image.shape[2] if image.ndim == 3 else 1
    if image.dtype != np.uint8 or image.ndim not in (2, 3) or channels not in (1, 3, 4) or not image.size:
        raise ValueError(f"image must be grey, BGR or BGRA uint8; got {image.dtype} of shape {image.shape}")
    return image.copy() if channels == 3 else np.asarray(cv2.cvtColor(image, _TO_BGR[channels]))
