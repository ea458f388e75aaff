"""Checking the images and regions that users pass."""

from collections.abc import Sequence

import numpy as np

from ._boxes import Rectangle
from .features._pyramid import Pixels


def checked_image(image: object) -> Pixels:
    """The image as grey, or as 3 or 4 channels, or an error that says what to do."""
    if image is None:
        raise TypeError("the image is None, as cv2.imread gives for a bad file; pvqcv.read_image says why")
    if not isinstance(image, np.ndarray):
        raise TypeError(
            f"the image must be a NumPy array, not {type(image).__name__}; use pvqcv.read_image(path) for "
            "a file, or np.asarray(image.convert('RGB'))[..., ::-1] for a Pillow image"
        )
    if image.ndim == 3 and image.shape[2] == 1:
        image = image[..., 0]
    if image.ndim != 2 and (image.ndim != 3 or image.shape[2] not in (3, 4)):
        advice = "; use image.transpose(1, 2, 0)" if image.ndim == 3 and image.shape[0] in (1, 3, 4) else ""
        raise ValueError(
            f"the image must be (height, width), or (height, width, 3 or 4); got {image.shape}{advice}"
        )
    if image.dtype != np.uint8:
        raise ValueError(f"the image must be uint8, not {image.dtype}; convert it with {_conversion(image)}")
    return np.asarray(image)


def checked_region(region: Sequence[float]) -> Rectangle:
    try:
        area = Rectangle(*np.asarray(region, np.float64).clip(-1e9, 1e9).tolist())
        if area.left < area.right and area.top < area.bottom and np.ndim(region) == 1:
            return area
    except (TypeError, ValueError):
        pass
    raise ValueError(f"region must be four numbers x1, y1, x2, y2, with x1 < x2 and y1 < y2; got {region!r}")


def _conversion(image: np.ndarray) -> str:
    if image.dtype.kind not in "biuf" or image.size == 0:
        return "image.astype(np.uint8)"
    if not np.isfinite(image).all():
        return "np.nan_to_num(image), scaled to 0..255, and .astype(np.uint8)"
    minimum, maximum = image.min(), image.max()
    if minimum >= 0 and maximum <= 1:
        return "(image * 255).astype(np.uint8)"
    if minimum >= 0 and maximum <= 255:
        return "image.astype(np.uint8)"
    if image.dtype == np.uint16:
        return "(image >> 8).astype(np.uint8) if it uses all 16 bits"
    return "cv2.normalize(image.astype(np.float32), None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)"
