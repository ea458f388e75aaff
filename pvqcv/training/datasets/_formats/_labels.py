"""Checking a record's boxes against its image."""

import math
from collections.abc import Collection
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from pvqcv.media._internal import read_image

from .._dataset import LabelledImage
from ._records import Category, Notes, Record


def labelled_image(record: Record, classes: Collection[Category], notes: Notes) -> LabelledImage:
    width, height = _upright_size(record.image)
    if record.size and record.size != (width, height):
        raise ValueError(
            f"{record.source}: the labels are for {record.size[0]:g}x{record.size[1]:g} pixels, "
            f"but {record.image} is {width}x{height} when upright"
        )
    x_scale, y_scale = (width, height) if record.fractions else (1, 1)
    boxes: list[tuple[float, ...]] = []
    ignored: list[tuple[float, ...]] = []
    for label in record.labels:
        if label.category not in classes:
            continue
        x1, y1, x2, y2 = label.box
        x1, y1, x2, y2 = box = x1 * x_scale, y1 * y_scale, x2 * x_scale, y2 * y_scale
        if not (-math.inf < x1 <= x2 < math.inf and -math.inf < y1 <= y2 < math.inf):
            raise ValueError(f"{_shown(label.where, box)} needs a finite width and height above 0")
        if x1 == x2 or y1 == y2:
            notes.leave_out("empty boxes", label.where)
        elif -width < x1 < width and -height < y1 < height and 0 < x2 < 2 * width and 0 < y2 < 2 * height:
            (ignored if label.ignored else boxes).append(box)
        else:
            raise ValueError(f"{_shown(label.where, box)} lies outside the {width}x{height} image")
    return LabelledImage(
        record.image, *(np.array(each, np.float64).reshape(-1, 4) for each in (boxes, ignored))
    )


def _shown(where: str, box: tuple[float, ...]) -> str:
    return "{}: the box ({:g}, {:g}) - ({:g}, {:g})".format(where, *box)


def _upright_size(path: Path) -> tuple[int, int]:
    """The size that `read_image` will give, from the header alone if that is enough."""
    try:
        with Image.open(path) as image:
            # PNG's own getexif decodes the whole picture, and a TIFF's size is turned already.
            exif = {} if image.format == "TIFF" else Image.Image.getexif(image)
            turned = exif.get(ExifTags.Base.Orientation) in (5, 6, 7, 8)
            return (image.height, image.width) if turned else image.size
    except Exception:  # HEIF, flawed metadata or damage: the reader knows which, and what to say
        height, width = read_image(path).shape[:2]
        return width, height
