"""What every kind of input has in common."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture from a file or a camera."""

    image: Pixels
    """Upright (height, width, 3) BGR."""
    index: int
    """Counts from 0. A camera's dropped frames leave gaps."""
    time: float
    """Seconds since the first frame."""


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
    def frames(self) -> Generator[Frame, None, None]:
        """Give at least one frame, or raise ValueError or OSError. The error may follow good frames."""
