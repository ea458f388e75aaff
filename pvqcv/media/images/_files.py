"""Image files as sources, and writing them."""

import os
from collections.abc import Generator
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from typing import Any

import cv2
from PIL import Image

from pvqcv.core._internal import atomic_writer

from .._frames import Frame, Pixels, Reading, Source
from .._suffixes import IMAGE_OUTPUT_FORMATS
from ._reader import read_pages

_ENCODER_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 92},
    "PNG": {"compress_level": 1},
    "WEBP": {"quality": 92},
}


def read_image(path: str | os.PathLike[str]) -> Pixels:
    """Read an image file, upright and in BGR order.

    The content decides the format, not the file's name. EXIF rotation is applied, and alpha is dropped.
    16-bit samples keep their high byte, unless they span less than a quarter of their range: then what
    they span is stretched. Of a file with several pages, this reads the first, or HEIF's primary image;
    `pvqcv.media.read_video` gives them all.

    Parameters
    ----------
    path : str or path-like
        A file in any format that Pillow reads, or HEIF.

    Returns
    -------
    (height, width, 3) ndarray of uint8

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is not a whole image, is a camera's raw file, or has more than 160 megapixels.

    Examples
    --------
    >>> import pathlib, tempfile, PIL.Image, pvqcv
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "red.png")
    ...     PIL.Image.new("RGB", (64, 48), "red").save(path)
    ...     image = pvqcv.read_image(path)
    >>> image.shape, image[0, 0].tolist()
    ((48, 64, 3), [0, 0, 255])
    """
    return decode_image(path, os.fspath(path), Reading())


def decode_image(path: str | os.PathLike[str] | bytes, name: str, reading: Reading) -> Pixels:
    """The main picture of a file, or of its bytes."""
    [page] = read_pages(path, name, reading, only_main=True)
    return page.pixels


def write_image(path: Path, image: Pixels) -> None:
    """Write a BGR image, whole or not at all, in the format that the path's suffix names."""
    image_format = IMAGE_OUTPUT_FORMATS[path.suffix.lower()]
    rgb = Image.fromarray(cv2.cvtColor(image, cv2.COLOR_BGR2RGB))
    with atomic_writer(path) as stream:
        rgb.save(stream, image_format, **_ENCODER_OPTIONS.get(image_format, {}))


class ImageFile(Source):
    path: Path
    is_still = True

    def __init__(self, name: str, output_name: Path) -> None:
        super().__init__(name, output_name)
        self.path = Path(name).absolute()

    def frames(self, reading: Reading) -> Generator[Frame, None, None]:
        yield Frame(decode_image(self.path, self.name, reading), index=0, time=0.0)


class PagedImageFile(ImageFile):
    """An animation, or a stack of pages. It counts as a video, at the default rate if it states none."""

    is_still = False
    is_paged = True

    def frames(self, reading: Reading) -> Generator[Frame, None, None]:
        time = Fraction(0)
        with closing(read_pages(self.path, self.name, reading, only_main=False)) as pages:
            for index, page in enumerate(pages):
                seconds = Fraction(page.seconds).limit_denominator(1000) or 1 / self.frame_rate
                if index == 0:
                    self.frame_rate = 1 / seconds
                yield Frame(page.pixels, index, float(time))
                time += seconds
