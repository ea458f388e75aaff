"""What every kind of input has in common."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import check_pixels

from ._read_options import ReadOptions

Pixels = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture from a file, a stream or a camera.

    Attributes
    ----------
    image : (height, width, 3) ndarray of uint8
        The upright picture, in BGR order.
    index : int
        Counts from 0. A camera's dropped frames leave gaps.
    time : float
        Seconds since the first frame.
    pixel_aspect : float
        A pixel's width over its height, which is not 1 in anamorphic video.
    """

    image: Pixels
    index: int
    time: float
    pixel_aspect: float = 1.0


@dataclass(frozen=True)
class Reading:
    """What a source is opened with: the user's options, and the run's checks and signals."""

    check_size: Callable[[int, int], object] = check_pixels  # sees a height and width before decoding
    options: ReadOptions = field(default_factory=ReadOptions)
    notify: Callable[[str], None] = logging.getLogger("pvqcv").warning
    stop: threading.Event = field(default_factory=threading.Event)  # ends the wait for a live frame

    def admit(self, name: str, height: int, width: int) -> None:
        """Raise ValueError, naming the source, if its pictures are too large."""
        try:
            self.check_size(height, width)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None


class Source(ABC):
    """An input that gives frames. Making one opens nothing, so a long list of them is cheap."""

    path: Path | None = None
    is_still = False
    is_live = False
    # Declared by the input itself, and so up to date only once the first frame is read.
    frame_count: int | None = None
    frame_rate = Fraction(25)

    def __init__(self, name: str, output_name: Path) -> None:
        self.name = name  # for results and messages
        self.output_name = output_name  # for the annotated copy, relative to an output folder

    @abstractmethod
    def frames(self, reading: Reading) -> Generator[Frame, None, None]:
        """Give at least one frame, or raise ValueError or OSError. The error may follow good frames."""
