"""How a stored picture is meant to be shown: turned, mirrored, and with pixels of what shape."""

from fractions import Fraction
from typing import NamedTuple

import av
import cv2
import numpy as np
from av.sidedata.sidedata import Type

from .._frames import Pixels
from .._read_options import MAX_STRETCH

_FLIP_CODES = {(True, False): 1, (False, True): 0, (True, True): -1}
_NEARLY_SQUARE = 0.02  # rounding a scaled video's size leaves ratios such as 1756:1755


class Geometry(NamedTuple):
    transposed: bool
    flips: tuple[bool, bool]  # across and down, after the transposition
    pixel_aspect: float  # of the upright picture

    @property
    def is_identity(self) -> bool:
        return self == (False, (False, False), 1.0)

    def upright(self, image: Pixels) -> Pixels:
        if self.transposed:
            image = np.asarray(cv2.transpose(image))
        if any(self.flips):
            image = np.asarray(cv2.flip(image, _FLIP_CODES[self.flips]))
        return image


def geometry_of(picture: av.VideoFrame, sample_aspect: Fraction) -> Geometry:
    """Call it sparingly: a picture whose side data was read lives until the next garbage collection."""
    aspect = float(sample_aspect or 1)
    if abs(aspect - 1) < _NEARLY_SQUARE or not 1 / MAX_STRETCH <= aspect <= MAX_STRETCH:
        aspect = 1.0
    matrix = picture.side_data.get(Type.DISPLAYMATRIX)
    if matrix is None:
        return Geometry(False, (False, False), aspect)
    # The pixel (x, y) is shown at (a x + c y, b x + d y).
    a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
    if abs(a) >= abs(b):
        return Geometry(False, (a < 0, d < 0), aspect)
    return Geometry(True, (c < 0, b < 0), 1 / aspect)
