"""A video frame as its decoder gives it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class YuvImage:
    """Three planes of bytes, which the detector searches with no conversion to BGR.

    `y` is (height, width). `u` and `v` may be subsampled by 2 or 4 each way, rounding up. Rows may be padded,
    as slices of a decoder's buffers are. Without `full_range`, black is 16 and white 235.
    """

    y: NDArray[np.uint8]
    u: NDArray[np.uint8]
    v: NDArray[np.uint8]
    full_range: bool = False

    def __post_init__(self) -> None:
        if any(plane.dtype != np.uint8 or plane.ndim != 2 for plane in (self.y, self.u, self.v)):
            raise ValueError("each plane must be a (height, width) array of uint8")
        if self.u.shape != self.v.shape or min(self.chroma_shifts) < 0:
            raise ValueError(
                f"chroma of {self.u.shape} and {self.v.shape} does not fit luma of {self.y.shape}"
            )

    @property
    def shape(self) -> tuple[int, int, int]:
        """That of the same image in BGR."""
        return self.y.shape[0], self.y.shape[1], 3

    @property
    def chroma_shifts(self) -> tuple[int, int]:
        """How often the chroma is halved, down and across."""
        down, across = (
            next((shift for shift in range(3) if -(-luma >> shift) == chroma), -1)
            for luma, chroma in zip(self.y.shape, self.u.shape, strict=True)
        )
        return down, across
