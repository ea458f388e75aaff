"""What every kind of input has in common."""

import logging
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pvqcv.core._internal import check_pixels

Pixels = NDArray[np.uint8]

TIMEOUT_SECONDS = 10.0
RECONNECT_SECONDS = 30.0


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture from a file or a camera."""

    image: Pixels
    """Upright (height, width, 3) BGR."""
    index: int
    """Counts from 0. A camera's dropped frames leave gaps."""
    time: float
    """Seconds since the first frame."""
    pixel_aspect: float = 1.0
    """A pixel's width over its height, which is not 1 in anamorphic video."""


@dataclass(frozen=True)
class Reading:
    """How sources are to be read."""

    check_size: Callable[[int, int], object] = check_pixels  # sees a height and width before decoding
    timeout: float = TIMEOUT_SECONDS
    reconnect: float = RECONNECT_SECONDS
    notify: Callable[[str], None] = logging.getLogger("pvqcv").warning
    stop: threading.Event = field(default_factory=threading.Event)  # ends the wait for a live frame

    def __post_init__(self) -> None:
        if not 0 < self.timeout < math.inf:
            raise ValueError(f"timeout must be a finite number of seconds above 0; got {self.timeout}")
        if not self.reconnect >= 0:
            raise ValueError(f"reconnect must be 0 or more seconds; got {self.reconnect}")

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
