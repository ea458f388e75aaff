"""Decoding image files. Pillow does it, because `cv2.imread` returns half a picture from a cut-off file."""

import io
import os
import re
import threading
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from PIL import Image, UnidentifiedImageError

from pvqcv.core._internal import PIXEL_LIMIT

from .. import _signatures
from .._frames import Pixels, Reading
from .._suffixes import RAW_IMAGES
from . import _tiff
from ._bit_depth import Window, is_narrow
from ._pixels import opencv_samples, samples_of, to_bgr, upright
from ._repair import repaired

_NOT_PAGES = ("MPO", "PSD")  # their further pictures are previews, depth maps and layers
_warning_filters = threading.RLock()

Admit = Callable[[int, int], None]


class Page(NamedTuple):
    pixels: Pixels
    seconds: float = 0.0  # for how long an animation shows it


class _RefusedError(Exception):
    """Carries a finished message past the handlers of Pillow's errors."""


def read_pages(
    path: str | os.PathLike[str] | bytes, name: str, reading: Reading, only_main: bool
) -> Generator[Page, None, None]:
    """Give at least one page of a file or its bytes, or raise OSError or ValueError with `name` in it."""

    def admit(height: int, width: int) -> None:
        try:
            reading.admit(name, height, width)
        except ValueError as error:
            raise _RefusedError(str(error)) from None

    try:
        file = io.BytesIO(path) if isinstance(path, bytes) else open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None
    with file, _explained(name):
        stream = file if file.seekable() else io.BytesIO(file.read())
        header = stream.read(_signatures.HEADER_BYTES)
        if not header:
            raise _RefusedError(f"{name}: the file is empty")
        if _is_raw(stream, header, Path(name if isinstance(path, bytes) else path)):
            raise _RefusedError(f"{name}: a camera's raw file cannot be read; export it as JPEG or TIFF")
        pages: Iterator[Page]
        if header.startswith(_tiff.SIGNATURES):
            pages = map(Page, _tiff.read_pages(stream, admit))
        else:
            pages = _pages(stream, header, admit, only_main)
        if (first := next(pages, None)) is None:
            raise UnidentifiedImageError
        yield first
        if not only_main:
            yield from pages


def _is_raw(stream: BinaryIO, header: bytes, path: Path) -> bool:
    if header.startswith(_tiff.SIGNATURES) and (path.suffix.lower() in RAW_IMAGES or _tiff.is_raw(stream)):
        return True
    return _signatures.is_raw(header)


def open_image(stream: BinaryIO, header: bytes) -> Image.Image:
    """Read the header. Pillow's plug-ins and size limit are the application's, and are left as they are."""
    stream.seek(0)
    if _signatures.is_heif(header):
        from pillow_heif import HeifImageFile

        return HeifImageFile(stream)
    with _without_size_warning():
        return Image.open(stream)


def has_pages(image: Image.Image) -> bool:
    return image.format not in _NOT_PAGES and getattr(image, "is_animated", False)


def _pages(stream: BinaryIO, header: bytes, admit: Admit, only_main: bool) -> Iterator[Page]:
    window = Window()
    if only_main:
        yield Page(_main_picture(stream, header, admit))
        return
    image = open_image(stream, header)
    first = 1 if image.info.get("default_image") else 0  # an APNG's stand-in for old viewers
    for number in range(first, getattr(image, "n_frames", 1)):
        admit(image.height, image.width)  # seeking may decode
        image.seek(number)
        pixels = upright(to_bgr(_load(image, admit), window), image)
        yield Page(pixels, (image.info.get("duration") or 0) / 1000)


def _main_picture(stream: BinaryIO, header: bytes, admit: Admit) -> Pixels:
    try:
        image = open_image(stream, header)
        # Pillow keeps only the high bytes of colour. Its plan for decoding shows whether there are more.
        is_deep = any(re.search(r";16|65535", str(tile[3])) for tile in getattr(image, "tile", None) or ())
        samples = _load(image, admit)
        if image.format == "JPEG" and _ends_in_zeros(stream):
            raise EOFError("it ends in zeros")
    except (_RefusedError, Image.DecompressionBombError):
        raise
    except Exception:
        if (mended := _repaired(stream, admit)) is None:
            raise
        image, is_deep, samples = mended, False, samples_of(mended)
    if is_deep and samples.dtype == np.uint8 and is_narrow(samples):
        stream.seek(0)
        deep = opencv_samples(np.frombuffer(stream.read(), np.uint8))
        samples = samples if deep is None else deep
    return upright(to_bgr(samples, Window()), image)


def _ends_in_zeros(stream: BinaryIO) -> bool:
    """An interrupted copy may, and libjpeg would decode them as part of the picture."""
    stream.seek(-16, io.SEEK_END)
    if any(stream.read()):
        return False
    stream.seek(0)
    return not stream.read().rstrip(b"\0").endswith(b"\xff\xd9")


def _repaired(stream: BinaryIO, admit: Admit) -> Image.Image | None:
    stream.seek(0)
    if stream.read(4).startswith((b"\xff\xd8", b"\x89PNG")):
        stream.seek(0)
        with suppress(OSError, SyntaxError, ValueError), _without_size_warning():
            return repaired(stream.read(), admit)
    return None


def _load(image: Image.Image, admit: Admit) -> np.ndarray:
    admit(image.height, image.width)
    is_large = image.height * image.width > (Image.MAX_IMAGE_PIXELS or 0) > 0
    with _without_size_warning() if is_large else nullcontext():
        return samples_of(image)


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except _RefusedError as error:
        raise ValueError(str(error)) from None
    except UnidentifiedImageError:
        raise ValueError(f"{name}: not an image in a known format, or its header is damaged") from None
    except Image.DecompressionBombError as error:
        raise ValueError(f"{name}: the image is too large; {PIXEL_LIMIT}") from error
    except MemoryError as error:
        raise ValueError(f"{name}: there is not enough memory for the image") from error
    except (NotImplementedError, ImportError) as error:
        raise ValueError(f"{name}: {error}") from error
    except Exception as error:  # the decoders raise all kinds
        cause = " ".join(str(error).split())
        raise ValueError(f"{name}: the image is damaged or incomplete: {cause}") from error


@contextmanager
def _without_size_warning() -> Iterator[None]:
    """Pillow warns from 89 megapixels, well within our limit."""
    with _warning_filters, warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        yield
