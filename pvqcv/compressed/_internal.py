"""The door of `pvqcv.compressed`: all that its sibling packages may import. Not for users."""

from ._codec import Codec
from ._encode import encode_signal
from ._groupings import GROUPINGS
from ._pictures import (
    as_bgr,
    draw_responses,
    gabor_kernels,
    is_packed,
    match_channels,
    read_kernels,
    read_packed,
    read_pixels,
)
from ._transforms import TRANSFORMS

__all__ = [
    "GROUPINGS",
    "TRANSFORMS",
    "Codec",
    "as_bgr",
    "draw_responses",
    "encode_signal",
    "gabor_kernels",
    "is_packed",
    "match_channels",
    "read_kernels",
    "read_packed",
    "read_pixels",
]
