"""Choosing a file's reader. The content decides, and the suffix settles what that leaves open."""

import itertools
import os
import re
from collections.abc import Generator
from pathlib import Path
from typing import BinaryIO

from PIL import Image

from . import _signatures, _suffixes
from ._frames import Frame, Reading, Source
from ._read_options import ReadOptions
from ._urls import is_url, without_secrets
from .images import _tiff
from .images._files import ImageFile, PagedImageFile
from .images._reader import has_pages, open_image
from .video._reader import VideoFile

_NEXT_JPEG = re.compile(rb"\xff\xd9(\0{0,64}|\r?\n)\xff\xd8\xff")
_MULTI_PICTURE = re.compile(rb"\xff\xe2..MPF\0", re.DOTALL)


def read_video(
    path: str | os.PathLike[str],
    *,
    rotate: int = 0,
    pixel_aspect: float | None = None,
    fps: float | None = None,
) -> Generator[Frame, None, None]:
    """Iterate over every frame of a video file, upright and with its true time.

    Parameters
    ----------
    path : str or path-like
        A file in any format that FFmpeg reads, or an animated or paged image. `read_stream` reads URLs.
    rotate : {0, 90, 180, 270}
        Degrees to turn each frame clockwise, after the rotation that the file itself asks for.
    pixel_aspect : float, optional
        A pixel's width over its height before `rotate`, from 0.25 to 4, in place of the file's.
    fps : float, optional
        Frames a second. Times are then ``index / fps``, whatever the file says.

    Yields
    ------
    Frame

    Raises
    ------
    OSError
        While iterating, if the file cannot be opened.
    ValueError
        If an argument is out of range. While iterating, if the file holds no video, or frames of more
        than 160 megapixels. A damaged or cut-off file first gives the frames that can be decoded.

    See Also
    --------
    video_writer : Its example writes a video and reads it back.
    """
    name = os.fspath(path)
    if is_url(name):
        raise ValueError(f"{without_secrets(name)} is not a file; read_stream reads URLs")
    options = ReadOptions(rotate=rotate, pixel_aspect=pixel_aspect, fps=fps)
    return file_source(name, Path(Path(name).name)).read(Reading(options=options))


def file_source(name: str, output_name: Path) -> Source:
    """Looks at the header only. Whatever is wrong with the file shows when it is read."""
    path = Path(name)
    suffix = path.suffix.lower()
    reader: type[ImageFile | VideoFile] = ImageFile if suffix in _suffixes.IMAGES else VideoFile
    try:
        if path.is_file():  # looking into a pipe would use it up
            with path.open("rb") as stream:
                reader = _reader(stream, suffix) or reader
    except Image.DecompressionBombError:
        reader = ImageFile
    except Exception:  # Pillow's parsers raise all kinds
        pass
    return reader(name, output_name)


def _reader(stream: BinaryIO, suffix: str) -> type[ImageFile | VideoFile] | None:
    header = stream.read(_signatures.HEADER_BYTES)
    if header.startswith(b"\xff\xd8"):
        is_film = suffix in _suffixes.MOTION_JPEG or (suffix not in _suffixes.IMAGES and _is_mjpeg(stream))
        return VideoFile if is_film else ImageFile
    if _signatures.is_raw(header):
        return ImageFile
    if _signatures.is_heif_sequence(header) or _signatures.is_video(header):
        return VideoFile
    if header.startswith(_tiff.SIGNATURES):
        return PagedImageFile if suffix not in _suffixes.RAW_IMAGES and _is_paged_tiff(stream) else ImageFile
    is_photo = _signatures.is_photo(header)
    if suffix in _suffixes.VIDEOS and not is_photo:
        return VideoFile
    try:
        image = open_image(stream, header)
    except (OSError, SyntaxError, ValueError, ImportError):
        return ImageFile if is_photo else None  # FFmpeg would give one tile of a HEIF as if it were all
    if not has_pages(image):
        return VideoFile if image.format == "MPEG" else ImageFile
    return VideoFile if image.format == "GIF" else PagedImageFile


def _is_mjpeg(stream: BinaryIO) -> bool:
    """One picture's end is followed by another's start, and not as a preview or a gain map that it lists."""
    stream.seek(0)
    start = stream.read(1 << 23)
    return _NEXT_JPEG.search(start) is not None and _MULTI_PICTURE.search(start) is None


def _is_paged_tiff(stream: BinaryIO) -> bool:
    pages = []
    try:
        for page in itertools.islice(_tiff.pages(stream), 2):
            pages.append(page)
    except EOFError:  # the first of several pages is left
        return bool(pages)
    return len(pages) > 1 and not _tiff.is_raw(stream)


def is_media_file(path: str) -> bool:
    """Whether a folder's file is to be read. Where the suffix says too little, the content decides."""
    suffix = Path(path).suffix.lower()
    if not os.path.isfile(path):  # a pipe would hold up the whole folder, but a broken link is an error
        return suffix in _suffixes.MEDIA and not os.path.exists(path)
    if suffix in _suffixes.AMBIGUOUS or suffix[1:].isdecimal():
        try:
            with open(path, "rb") as stream:
                header = stream.read(_signatures.HEADER_BYTES)
        except OSError:
            return suffix in _suffixes.MEDIA
        if _signatures.is_photo(header) or _signatures.is_video(header):
            return True
    return suffix in _suffixes.MEDIA
