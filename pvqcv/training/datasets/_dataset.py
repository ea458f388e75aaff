"""Labelled images, however they were stored."""

import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from pvqcv.detection._internal import Boxes

Item = TypeVar("Item")

_RUN = 6


def no_boxes() -> Boxes:
    return np.empty((0, 4))


@dataclass(frozen=True, eq=False)
class LabelledImage:
    path: Path
    boxes: Boxes = field(default_factory=no_boxes)  # x1, y1, x2, y2 on pixel edges, from 0
    ignored: Boxes = field(default_factory=no_boxes)  # regions that count as neither object nor background

    @property
    def is_empty(self) -> bool:
        return not len(self.boxes) + len(self.ignored)

    def ignoring_below(self, height: float) -> "LabelledImage":
        small = self.boxes[:, 3] - self.boxes[:, 1] < height
        return LabelledImage(self.path, self.boxes[~small], np.concatenate([self.ignored, self.boxes[small]]))


class Source(NamedTuple):
    """An image to take negatives from. Only where its labels are `complete` is unlabelled area safe."""

    image: LabelledImage
    complete: bool


@dataclass(frozen=True)
class Dataset:
    images: list[LabelledImage]
    backgrounds: list[Path]  # images known to hold no object

    def split(self, fraction: float) -> tuple["Dataset", "Dataset"]:
        """A training part, and a validation part with that fraction of the images of each kind."""
        images, held_images = _split(self.images, fraction)
        backgrounds, held_backgrounds = _split(self.backgrounds, fraction)
        return Dataset(images, backgrounds), Dataset(held_images, held_backgrounds)


def _split(items: list[Item], fraction: float) -> tuple[list[Item], list[Item]]:
    """Neighbouring names are often shots of one scene, so they are held out in runs.

    The choice does not depend on the training seed, so that all models of a data set can be compared on it.
    """
    count = len(items)
    run = max(1, min(_RUN, count // 20))
    order = sorted(range(count), key=lambda i: (zlib.crc32(b"%d" % (i // run)), i))
    held = set(order[: min(max(1, round(fraction * count)), count - 1)])
    return [item for i, item in enumerate(items) if i not in held], [items[i] for i in sorted(held)]


def _sizes(images: list[LabelledImage]) -> tuple[np.ndarray, np.ndarray]:
    boxes = np.concatenate([no_boxes(), *(image.boxes for image in images)])
    if not len(boxes):
        raise ValueError("the data set has no labelled objects, other than ignored ones")
    return boxes[:, 2] - boxes[:, 0], boxes[:, 3] - boxes[:, 1]


def median_aspect(images: list[LabelledImage]) -> float:
    return float(np.median(np.divide(*_sizes(images))))


def median_height(images: list[LabelledImage]) -> float:
    return float(np.median(_sizes(images)[1]))


def smallest_height(images: list[LabelledImage]) -> float:
    """Where a search should start: 96 pixels, or less if many objects are smaller."""
    return float(np.clip(np.percentile(_sizes(images)[1], 10), 24, 96))
