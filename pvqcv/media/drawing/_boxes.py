"""Boxes, blur and captions on BGR images."""

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._frames import Pixels
from ._canvas import WHITE, Canvas, bgr_copy, zoom_for
from ._labels import LARGE, Label, draw_labels

_BOX_COLOUR = (60, 230, 60)
_BLUR_MARGIN = 0.1  # of the box's longer side, since heads and arms stick out
_BLUR_CELLS = 6  # along that side


def draw_boxes(image: Pixels, xyxy: ArrayLike, scores: ArrayLike | None = None) -> Pixels:
    """Draw boxes and their scores on a copy of an image.

    Parameters
    ----------
    image : ndarray of uint8
        Grey, BGR or BGRA.
    xyxy : array_like, shape (n, 4)
        Left, top, right and bottom, in pixels. Earlier boxes are drawn over later ones.
    scores : array_like, shape (n,), optional
        Written above the boxes, or nearby where they would cover each other.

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
    canvas = Canvas(image)
    boxes = _checked_boxes(xyxy)
    texts = [""] * len(boxes)
    if scores is not None:
        values = np.asarray(scores, dtype=np.float64)
        if values.shape != (len(boxes),):
            raise ValueError(f"scores must have shape ({len(boxes)},), one for each box; got {values.shape}")
        texts = [f"{value:.2f}" for value in values]
    canvas.boxes(boxes, [_BOX_COLOUR] * len(boxes), texts)
    return canvas.finish()


def blur_boxes(image: Pixels, xyxy: ArrayLike) -> Pixels:
    """Blur boxes on a copy of an image. Somebody who has no box stays visible.

    Each box, with a margin, is reduced to at most 6 x 6 colours, however near the person is.

    Parameters
    ----------
    image : ndarray of uint8
        Grey, BGR or BGRA.
    xyxy : array_like, shape (n, 4)
        Left, top, right and bottom, in pixels.

    Returns
    -------
    ndarray of uint8, shape (height, width, 3)
        BGR.

    Raises
    ------
    ValueError
        If an array has another type or shape.
    """
    pixels = bgr_copy(image)
    limits = pixels.shape[1::-1]
    for box in _checked_boxes(xyxy):
        margin = _BLUR_MARGIN * (box[2:] - box[:2]).max()
        left, top = np.floor(box[:2] - margin).clip(0, limits).astype(int)
        right, bottom = np.ceil(box[2:] + margin).clip(0, limits).astype(int)
        area = pixels[top:bottom, left:right]
        if area.size:
            size = area.shape[1::-1]
            cells = [max(1, round(_BLUR_CELLS * side / max(size))) for side in size]
            area[:] = cv2.resize(cv2.resize(area, cells, interpolation=cv2.INTER_AREA), size)
    return pixels


def draw_caption(canvas: Pixels, text: str) -> None:
    """Write a line of text into the top left corner, in place."""
    draw_labels(canvas, [Label(text, (0, 0), WHITE, LARGE * zoom_for(canvas))])


def _checked_boxes(xyxy: ArrayLike) -> NDArray[np.float64]:
    boxes = np.asarray(xyxy, dtype=np.float64)
    if boxes.shape == (0,):
        boxes = boxes.reshape(0, 4)
    if boxes.ndim != 2 or boxes.shape[1] != 4 or not np.isfinite(boxes).all():
        raise ValueError(f"xyxy must be finite numbers of shape (n, 4); got shape {boxes.shape}")
    return boxes
