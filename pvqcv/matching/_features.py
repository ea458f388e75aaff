"""A picture's keypoints and descriptors, from OpenCV."""

from typing import Literal, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import whole_number

FeatureKind = Literal["sift", "orb"]

DEFAULT_KEYPOINTS = 2000
MAX_SIDE = 1600  # larger pictures are shrunk first: SIFT takes gigabytes on a phone's photograph
_MIN_SIDE = 16  # OpenCV fails on a sliver, and finds nothing in one this small
_TO_GREY = {3: cv2.COLOR_BGR2GRAY, 4: cv2.COLOR_BGRA2GRAY}


class Keypoints(NamedTuple):
    points: NDArray[np.float32]  # (n, 2), in the picture's own pixels
    size: NDArray[np.float64]  # the picture's width and height
    pixel_size: float  # the side of a pixel of the downscaled picture


class Features(NamedTuple):
    keypoints: Keypoints
    descriptors: np.ndarray | None


def check_settings(kind: FeatureKind, keypoints: int) -> None:
    if kind not in ("sift", "orb"):
        raise ValueError(f"kind must be 'sift' or 'orb'; got {kind!r}")
    whole_number(keypoints, "keypoints", 1, 1_000_000)


def grey_image(image: NDArray[np.uint8]) -> np.ndarray:
    pixels = np.asarray(image)
    if pixels.dtype != np.uint8 or pixels.ndim < 2 or pixels.shape[2:] not in ((), (1,), (3,), (4,)):
        got = "None" if image is None else f"{pixels.dtype} of shape {pixels.shape}"
        raise ValueError(f"an image must be grey, BGR or BGRA uint8; got {got}")
    if not pixels.size:
        raise ValueError(f"the image is empty: its shape is {pixels.shape}")
    if pixels.shape[2:] in ((), (1,)):
        return pixels.reshape(pixels.shape[:2])
    return cv2.cvtColor(pixels, _TO_GREY[pixels.shape[2]])


def downscaled(image: np.ndarray) -> tuple[np.ndarray, NDArray[np.float64]]:
    """The picture within MAX_SIDE, and the width and height of one of its pixels."""
    size = np.array(image.shape[1::-1])
    width, height = np.ceil(size * min(size.max(), MAX_SIDE) / size.max()).astype(int).tolist()
    return cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA), size / (width, height)


def find_features(image: NDArray[np.uint8], kind: FeatureKind, keypoints: int) -> Features:
    grey, pixel = downscaled(grey_image(image))
    finder = cv2.SIFT.create(int(keypoints)) if kind == "sift" else cv2.ORB.create(int(keypoints))
    found, descriptors = finder.detectAndCompute(grey, None) if min(grey.shape) >= _MIN_SIDE else ((), None)
    points = (np.reshape([keypoint.pt for keypoint in found], (-1, 2)) + 0.5) * pixel - 0.5
    size = np.array(np.shape(image)[1::-1], np.float64)
    return Features(Keypoints(points.astype(np.float32), size, float(pixel.max())), descriptors)
