"""Pictures that a program already holds, as a source."""

from collections.abc import Generator, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pvqcv.core._internal import real_number

from ._frames import Frame, Reading, Source
from .drawing._canvas import bgr_copy

_MAX_SECONDS = 1e12


class Arrays(Source):
    """One image, or the frames of one video. Each is copied, as its owner may fill it again.

    A frame is an image, or a pair of its time in seconds and its image.
    """

    def __init__(self, images: np.ndarray | Iterable[Any]) -> None:
        self.is_still = isinstance(images, np.ndarray) and images.ndim < 4
        self.reads_once = not isinstance(images, np.ndarray)
        super().__init__("array", Path("array.png" if self.is_still else "array"))
        self._images = [images] if self.is_still else images

    def frames(self, reading: Reading) -> Generator[Frame, None, None]:
        index, time = -1, -_MAX_SECONDS
        for index, item in enumerate(self._images):
            is_timed = isinstance(item, tuple | list) and len(item) == 2
            given, image = item if is_timed else (float(index / self.frame_rate), item)
            time = float(real_number(given, f"{self.name}: the time of frame {index}", time, _MAX_SECONDS))
            if not isinstance(image, np.ndarray):
                raise ValueError(f"{self.name}: frame {index} is a {type(image).__name__}, not an array")
            yield Frame(bgr_copy(image), index, time)
        if index < 0:
            raise ValueError(f"{self.name}: there are no frames")
