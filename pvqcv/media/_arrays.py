"""Pictures that a program already holds, as a source."""

from collections.abc import Generator, Iterable
from pathlib import Path

import numpy as np

from ._frames import Frame, Reading, Source
from .drawing._canvas import bgr_copy


class Arrays(Source):
    """One image, or the frames of one video. Each is copied, as its owner may fill it again."""

    def __init__(self, images: np.ndarray | Iterable[np.ndarray]) -> None:
        self.is_still = isinstance(images, np.ndarray) and images.ndim < 4
        self.reads_once = not isinstance(images, np.ndarray)
        super().__init__("array", Path("array.png" if self.is_still else "array"))
        self._images = [images] if self.is_still else images

    def frames(self, reading: Reading) -> Generator[Frame, None, None]:
        index = -1
        for index, image in enumerate(self._images):
            if not isinstance(image, np.ndarray):
                raise ValueError(f"{self.name}: frame {index} is a {type(image).__name__}, not an array")
            yield Frame(bgr_copy(image), index, float(index / self.frame_rate))
        if index < 0:
            raise ValueError(f"{self.name}: there are no frames")
