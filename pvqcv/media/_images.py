"""Still images. Pillow decodes them, because `cv2.imread` returns half a picture from a cut-off file."""

import os
import struct
import threading
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from pvqcv.core._internal import PIXEL_LIMIT, atomic_writer

from ._frames import Frame, Pixels, Reading, Source
from ._suffixes import IMAGE_OUTPUT_FORMATS

_ENCODER_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 92},
    "PNG": {"compress_level": 1},
    "WEBP": {"quality": 92},
}
# Pillow's decoders raise all of these.
_DAMAGE = (OSError, SyntaxError, ValueError, EOFError, IndexError, TypeError, OverflowError, struct.error)
_warning_filters = threading.Lock()


def read_image(path: str | os.PathLike[str]) -> Pixels:
    """Read an image file, upright and in BGR order.

    The content decides the format, not the file's name. EXIF rotation is applied, alpha is dropped,
    and 16-bit samples keep their high byte. Of a file with several pages, the first is read.

    Parameters
    ----------
    path : str or path-like
        A file in any format that Pillow reads.

    Returns
    -------
    (height, width, 3) ndarray of uint8

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is not a whole image, or has more than 160 megapixels.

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
    return _read(path, os.fspath(path), Reading())


def _read(path: str | os.PathLike[str], name: str, reading: Reading) -> Pixels:
    try:
        stream = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None
    with stream:
        if not stream.peek(1):
            raise ValueError(f"{name}: the file is empty")
        with _explained(name), _without_size_warning():
            image = Image.open(stream)
        reading.admit(name, image.height, image.width)
        is_large = image.height * image.width > (Image.MAX_IMAGE_PIXELS or 0) > 0
        with _explained(name), image, _without_size_warning() if is_large else nullcontext():
            return _decode(image)


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except UnidentifiedImageError:
        raise ValueError(f"{name}: not an image in a known format, or its header is damaged") from None
    except Image.DecompressionBombError as error:
        raise ValueError(f"{name}: the image is too large; {PIXEL_LIMIT}") from error
    except NotImplementedError as error:
        raise ValueError(f"{name}: {error}") from error
    except _DAMAGE as error:
        raise ValueError(f"{name}: the image is damaged or incomplete: {error}") from error


@contextmanager
def _without_size_warning() -> Iterator[None]:
    """Pillow warns from 89 megapixels, well within our limit. Its setting is the application's to change."""
    with _warning_filters, warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        yield


def _decode(image: Image.Image) -> Pixels:
    image.load()
    ImageOps.exif_transpose(image, in_place=True)
    if image.mode.startswith(("I", "F")):
        pixels = cv2.cvtColor(_high_bytes(np.asarray(image)), cv2.COLOR_GRAY2BGR)
    else:
        image.info.pop("transparency", None)  # or Pillow warns that it is about to be dropped
        rgb = image if image.mode == "RGB" else image.convert("RGB")
        pixels = cv2.cvtColor(np.asarray(rgb), cv2.COLOR_RGB2BGR)
    return np.asarray(pixels, dtype=np.uint8)


def _high_bytes(grey: np.ndarray) -> Pixels:
    """Scale deep grey samples to 8 bits. Pillow's own conversion would clip them to white."""
    if grey.dtype.kind == "f" or grey.min() < 0 or grey.max() > 0xFFFF:
        raise NotImplementedError(f"{grey.dtype} samples have no known range; save it with 8 or 16 bits")
    return (grey >> 8).astype(np.uint8)


def holds_still_image(path: Path) -> bool:
    """Judge by its header whether a file is an image and not a film."""
    try:
        with _without_size_warning(), Image.open(path) as image:
            if image.format == "GIF":
                return not getattr(image, "is_animated", False)
            return image.format != "MPEG" and not (image.format == "JPEG" and _is_motion_jpeg(path))
    except Image.DecompressionBombError:
        return True
    except _DAMAGE:
        return False


def starts_like_a_photo(path: Path) -> bool:
    """True of a PNG or a single JPEG. Unlike `holds_still_image`, it is quick to pass over a video."""
    with suppress(OSError), path.open("rb") as stream:
        start = stream.read(4)
        return start == b"\x89PNG" or (start.startswith(b"\xff\xd8") and not _is_motion_jpeg(path))
    return False


def _is_motion_jpeg(path: Path) -> bool:
    with path.open("rb") as stream:
        return b"\xff\xd9\xff\xd8" in stream.read(1 << 23)  # one picture's end and the next one's start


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
        yield Frame(_read(self.path, self.name, reading), index=0, time=0.0)
