"""Still images. Pillow decodes them, because `cv2.imread` returns half a picture from a cut-off file."""

import os
from collections.abc import Generator
from pathlib import Path
from typing import Any, BinaryIO

import cv2
import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from pvqcv.core._atomic import atomic_writer

from ._frames import Frame, Pixels, Source
from ._suffixes import IMAGE_OUTPUT_FORMATS

_ENCODER_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 92},
    "PNG": {"compress_level": 1},
    "WEBP": {"quality": 92},
}


def read_image(path: str | os.PathLike[str]) -> Pixels:
    """Read an image file as an upright (height, width, 3) BGR uint8 array.

    The content decides the format, not the file's name. EXIF rotation is applied, alpha is dropped,
    and 16-bit samples keep their high byte. Of a file with several pages, the first is read.

    Raises OSError if the file cannot be opened, and ValueError if it is not a whole image.
    """
    with open(path, "rb") as stream:
        if not stream.peek(1):
            raise ValueError(f"{path}: the file is empty")
        try:
            return _decode(stream)
        except UnidentifiedImageError:
            raise ValueError(f"{path}: not an image in a known format, or its header is damaged") from None
        except (Image.DecompressionBombError, NotImplementedError) as error:
            raise ValueError(f"{path}: {error}") from error
        except (OSError, SyntaxError, ValueError, EOFError) as error:  # Pillow's decoders raise all of these
            raise ValueError(f"{path}: the image is damaged or incomplete: {error}") from error


def _decode(stream: BinaryIO) -> Pixels:
    with Image.open(stream) as image:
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
        with Image.open(path) as image:
            is_animated_gif = image.format == "GIF" and getattr(image, "is_animated", False)
            return not is_animated_gif and image.format != "MPEG"
    except Image.DecompressionBombError:
        return True
    except (OSError, SyntaxError, ValueError, EOFError, IndexError):
        return False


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
        self.path = Path(name)

    def frames(self) -> Generator[Frame, None, None]:
        yield Frame(read_image(self.name), index=0, time=0.0)
