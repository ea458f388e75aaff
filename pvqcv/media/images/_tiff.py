"""The pages of a TIFF file. Its directories also hold thumbnails and masks, and cameras' raw data."""

import io
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
from PIL import TiffImagePlugin
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import ImageFileDirectory_v2 as Directory

from .._frames import Pixels
from ._bit_depth import Window, is_narrow
from ._pixels import opencv_samples, samples_of, to_bgr

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_THUMBNAIL, _MASK = 1, 4  # bits of NewSubfileType
_WHITE_IS_ZERO, _SENSOR_DATA = 0, (32803, 34892)  # photometric interpretations


def _directories(stream: BinaryIO) -> Iterator[tuple[int, Directory]]:
    """Each one with its place in the file. Raises EOFError if the next lies past the end."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    header = stream.read(16)
    header = header if _is_big(header) else header[:8]
    seen, offset = set(), Directory(header).next
    while offset and offset not in seen:
        if offset >= size:
            raise EOFError("it ends before its last page")
        seen.add(offset)
        directory = Directory(header)
        stream.seek(offset)
        directory.load(stream)
        if Tag.ImageWidth not in directory or Tag.ImageLength not in directory:
            if stream.tell() >= size:
                raise EOFError("it ends before its last page")
            return
        yield offset, directory
        offset = directory.next


def _is_big(header: bytes) -> bool:
    return b"+" in header[2:4]


def _first(directory: Directory, tag: int, default: int) -> int:
    value = directory.get(tag, default)
    value = value[0] if isinstance(value, tuple) and value else value
    return value if isinstance(value, int) else default


def is_raw(stream: BinaryIO) -> bool:
    """True of DNG, NEF, ARW and their like, whose first picture is a preview or an unprocessed mosaic."""
    for _, first in _directories(stream):
        is_preview = _first(first, Tag.NewSubfileType, 0) & _THUMBNAIL and Tag.SubIFDs in first
        is_mosaic = _first(first, Tag.PhotometricInterpretation, 0) in _SENSOR_DATA
        return bool(Tag.DNGVersion in first or is_preview or is_mosaic)
    return False


def pages(stream: BinaryIO) -> Iterator[tuple[int, int, Directory]]:
    """The number, place and directory of each page. A thumbnail counts only if there is nothing else."""
    fallback: list[tuple[int, int, Directory]] = []
    for number, (offset, directory) in enumerate(_directories(stream)):
        if not _first(directory, Tag.NewSubfileType, 0) & (_THUMBNAIL | _MASK):
            fallback.clear()
            yield number, offset, directory
        elif number == 0:
            fallback.append((number, offset, directory))
    yield from fallback


def read_pages(stream: BinaryIO, admit: Callable[[int, int], None]) -> Iterator[Pixels]:
    window, image = Window(), None
    for number, offset, directory in pages(stream):
        admit(_first(directory, Tag.ImageLength, 0), _first(directory, Tag.ImageWidth, 0))
        is_deep = _first(directory, Tag.BitsPerSample, 1) > 8
        try:
            if image is None:
                stream.seek(0)
                image = TiffImagePlugin.TiffImageFile(stream)
            image.seek(number)
            samples = samples_of(image)
        except Exception:  # Pillow lacks some depths, and fails on flawed tags
            image = None
            fallback = _by_opencv(stream, offset) if _holds_all_data(stream, directory) else None
            if fallback is None:
                raise
            samples = fallback
        else:
            if is_deep and samples.dtype == np.uint8 and is_narrow(samples):
                deep = _by_opencv(stream, offset)
                samples = samples if deep is None else deep
        pixels = to_bgr(samples, window)
        # Both libraries turn a TIFF upright, but invert only shallow samples.
        is_inverted = is_deep and _first(directory, Tag.PhotometricInterpretation, 1) == _WHITE_IS_ZERO
        yield ~pixels if is_inverted else pixels


def _holds_all_data(stream: BinaryIO, directory: Directory) -> bool:
    starts: Any = directory.get(Tag.StripOffsets) or directory.get(Tag.TileOffsets)
    lengths: Any = directory.get(Tag.StripByteCounts) or directory.get(Tag.TileByteCounts)
    with suppress(TypeError, ValueError):
        return bool(np.max(np.add(starts, lengths)) <= stream.seek(0, io.SEEK_END))
    return False


def _by_opencv(stream: BinaryIO, offset: int) -> np.ndarray | None:
    """OpenCV reads the first page, so it gets a private copy whose header points to this one."""
    data = (
        np.array(stream.getbuffer()) if isinstance(stream, io.BytesIO) else np.memmap(stream, np.uint8, "c")
    )
    header = data[:4].tobytes()
    order = "<" if header.startswith(b"II") else ">"
    form, start = (f"{order}Q", 8) if _is_big(header) else (f"{order}I", 4)
    struct.pack_into(form, data.data, start, offset)
    return opencv_samples(data)
