"""From a Pillow image to an upright 8-bit BGR array."""

import cv2
import numpy as np
from PIL import ExifTags, Image

from .._frames import Pixels
from ._bit_depth import Window

# By EXIF orientation: whether to transpose, and then OpenCV's code of the flip.
_ORIENTATIONS = {
    2: (False, 1),
    3: (False, -1),
    4: (False, 0),
    5: (True, None),
    6: (True, 1),
    7: (True, -1),
    8: (True, 0),
}
_OPENCV_FLAGS = cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR | cv2.IMREAD_IGNORE_ORIENTATION


def samples_of(image: Image.Image) -> np.ndarray:
    """Deep grey as it is stored, and all else as 8-bit BGR."""
    image.load()
    if image.mode.startswith(("I", "F")):
        return np.asarray(image)
    image.info.pop("transparency", None)  # or Pillow warns that it is about to be dropped
    rgb = image if image.mode == "RGB" else image.convert("RGB")
    return cv2.cvtColor(np.asarray(rgb), cv2.COLOR_RGB2BGR)


def opencv_samples(data: np.ndarray) -> np.ndarray | None:
    """A file's grey or BGR samples at their full depth, which Pillow has only for grey."""
    try:
        return cv2.imdecode(data, _OPENCV_FLAGS)
    except cv2.error:
        return None


def to_bgr(samples: np.ndarray, window: Window) -> Pixels:
    if samples.dtype.kind == "f":
        raise NotImplementedError(f"{samples.dtype} samples have no known range; save it with 8 or 16 bits")
    pixels = samples if samples.dtype == np.uint8 else window.apply(samples)
    return np.asarray(pixels if pixels.ndim == 3 else cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR), np.uint8)


def upright(pixels: Pixels, image: Image.Image) -> Pixels:
    """Undo the image's EXIF orientation. Pillow's own way rewrites the EXIF, and fails on any odd tag."""
    try:
        value = image.getexif().get(ExifTags.Base.Orientation, 1)
        orientation = value[0] if isinstance(value, bytes | tuple) else int(value)
    except Exception:  # the parser raises all kinds, and the pixels are good
        return pixels
    transposed, flip = _ORIENTATIONS.get(orientation, (False, None))
    if transposed:
        pixels = np.asarray(cv2.transpose(pixels))
    return pixels if flip is None else np.asarray(cv2.flip(pixels, flip))
