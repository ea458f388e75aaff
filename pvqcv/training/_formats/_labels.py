"""Picking a class from the records, and checking its boxes against their images."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from .._dataset import LabelledImage
from ._records import Label, Record
from ._tree import Tree

_PEOPLE = ("person", "persons", "people", "pedestrian", "pedestrians")


def labelled_images(records: Sequence[Record], tree: Tree, classes: Sequence[str]) -> list[LabelledImage]:
    present = sorted({label.names for record in records for label in record.labels})
    wanted = _chosen(present, classes, tree.file or tree.root)
    return [
        _checked(record, [label for label in record.labels if label.names in wanted], tree)
        for record in records
    ]


def _is_called(names: tuple[str, ...], wanted: str) -> bool:
    """PASCAL 1.00 writes a walking person as PASpersonWalking."""
    family = re.match(r"PAS([a-z]+)", names[0])
    return wanted.strip().lower() in [name.lower() for name in names] + ([family[1]] if family else [])


def _chosen(present: list[tuple[str, ...]], classes: Sequence[str], path: Path) -> set[tuple[str, ...]]:
    if not present:
        raise ValueError(f"{path}: no object is labelled")
    choices = ", ".join(names[0] for names in present)
    for name in classes:
        if not any(_is_called(names, name) for names in present):
            raise ValueError(f"{path}: no object has the class {name!r}; there are {choices}")
    chosen = {names for names in present if any(_is_called(names, name) for name in classes or _PEOPLE)}
    if not chosen and len(present) > 1:
        raise ValueError(f"{path}: pick a class with --class; there are {choices}")
    return chosen or set(present)


def _checked(record: Record, labels: list[Label], tree: Tree) -> LabelledImage:
    image = record.image or tree.find_image(record.source, record.image_names)
    width, height = _upright_size(image)
    if record.size and record.size != (width, height):
        raise ValueError(
            f"{record.source}: the labels are for {record.size[0]:g}x{record.size[1]:g} pixels, "
            f"but {image} is {width}x{height} when upright"
        )
    boxes = np.array([label.box for label in labels], np.float64).reshape(-1, 4)
    if record.fractions:
        boxes *= (width, height, width, height)
    for label, (x1, y1, x2, y2) in zip(labels, boxes, strict=True):
        shown = f"{label.where}: the box ({x1:g}, {y1:g}) - ({x2:g}, {y2:g})"
        if not (-np.inf < x1 < x2 < np.inf and -np.inf < y1 < y2 < np.inf):
            raise ValueError(f"{shown} needs a finite width and height above 0")
        if not (-width < x1 < width and -height < y1 < height and 0 < x2 < 2 * width and 0 < y2 < 2 * height):
            raise ValueError(f"{shown} lies outside the {width}x{height} image")
    ignored = np.array([label.ignored for label in labels], bool)
    return LabelledImage(image, boxes[~ignored], boxes[ignored])


def _upright_size(path: Path) -> tuple[int, int]:
    """The size that `read_image` will give, from the header alone."""
    try:
        with Image.open(path) as image:
            # PNG's own getexif decodes the whole picture, and a TIFF's size is turned already.
            turned = image.format != "TIFF" and Image.Image.getexif(image).get(ExifTags.Base.Orientation) in (
                5,
                6,
                7,
                8,
            )
            return (image.height, image.width) if turned else image.size
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise ValueError(f"{path}: the image cannot be read: {error}") from error
