"""Training images, kept in memory while there is room."""

import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from pvqcv.core._internal import run_jobs
from pvqcv.detection._internal import FastFrame, Pixels, octave_count
from pvqcv.media._internal import read_image

Item = TypeVar("Item")
Result = TypeVar("Result")

_GREY_CACHE_BYTES, _COLOUR_CACHE_BYTES = 700 << 20, 1400 << 20
_DENSE_CACHE_BYTES = 4500 << 20


def whole_frame(image: Pixels) -> FastFrame:
    """A frame with every octave, for crops at any scale."""
    return FastFrame(image, octave_count(*image.shape[:2]))


class ImageCache:
    def __init__(self, threads: int, progress: bool, colour: bool = False) -> None:
        self.colour = colour
        self.threads = threads
        self.progress = progress
        self._kept: dict[Path, Pixels] = {}
        self._room = _COLOUR_CACHE_BYTES if colour else _GREY_CACHE_BYTES
        self._lock = threading.Lock()

    def hold_many_in_colour(self) -> None:
        """Start afresh, with the room that the dense network needs: it draws each image a hundred times."""
        self.colour, self._kept, self._room = True, {}, _DENSE_CACHE_BYTES

    def image(self, path: Path) -> Pixels:
        """In colour only if that was asked for."""
        image = self._kept.get(path)
        if image is None:
            image = read_image(path) if self.colour else FastFrame(read_image(path), 1).octaves[0]
            with self._lock:
                if image.nbytes <= self._room and path not in self._kept:
                    self._room -= image.nbytes
                    self._kept[path] = image
        return image

    def grey(self, path: Path) -> Pixels:
        return FastFrame(self.image(path), 1).octaves[0]

    def map(
        self,
        work: Callable[[Item, np.random.Generator], Result],
        items: Sequence[Item],
        seed: int,
        label: str | None,
    ) -> list[Result]:
        """Work on each item with a generator of its own, so that threads cannot change the results."""
        results: dict[int, Result] = {}
        with tqdm(
            total=len(items), desc=label, unit="image", disable=None if self.progress and label else True
        ) as bar:

            def run(number: int) -> None:
                results[number] = work(items[number], np.random.default_rng([seed, number]))
                bar.update()

            run_jobs(run, range(len(items)), self.threads)
        return [results[number] for number in range(len(items))]
