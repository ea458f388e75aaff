"""Saving a JPEG or PNG whose pixels are whole, but whose metadata or ending Pillow refuses."""

import io
import re
import struct
import zlib
from collections.abc import Callable

from PIL import Image

_JPEG_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")  # those of a segment, and the end
_END_OF_SCAN = re.compile(rb"\xff[^\0\xd0-\xd7\xff]")
_START_OF_FRAME = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
_END_OF_IMAGE, _START_OF_SCAN, _APP1 = 0xD9, 0xDA, 0xE1
_METADATA = {*range(0xE0, 0xEE), 0xEF, 0xFE}  # APP14 is left out: it names the colour space
# Each reaches a decoder that waits for any restart marker. One alone may decode as no filler does.
_FILLERS = [
    b"".join(byte * 16 + bytes([0xFF, restart]) for restart in range(0xD0, 0xD8)) + byte * 16
    for byte in (b"\xaa", b"\xd6")
]
_PNG_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"IDAT")


def repaired(data: bytes, admit: Callable[[int, int], None]) -> Image.Image | None:
    """The image with no metadata but its EXIF, or None if pixels are missing. Pillow may still raise.

    `admit` sees the height and width before anything is decoded.
    """
    if data.startswith(b"\xff\xd8"):
        return _jpeg(data, admit)
    return _png(data, admit) if data.startswith(b"\x89PNG") else None


def _open(data: bytes, exif: bytes, admit: Callable[[int, int], None]) -> Image.Image:
    image = Image.open(io.BytesIO(data))
    admit(image.height, image.width)
    image.load()
    image.info["exif"] = exif
    return image


def _jpeg(data: bytes, admit: Callable[[int, int], None]) -> Image.Image | None:
    data = data.rstrip(b"\0")  # the unwritten part of a file whose size was set first
    if data.endswith(b"\xff"):
        data += b"\0"  # so that it starts no marker
    kept, exif, position = [data[:2]], b"", 2
    finished: set[tuple[int, int]] = set()  # components and coefficients whose last bit has a scan
    components, is_progressive = 1, False
    while len(finished) < 64 * components:  # what follows may be anything, such as a phone's video
        match = _JPEG_MARKER.search(data, position)
        if match is None or match[0][1] == _END_OF_IMAGE:
            return None
        marker, end = match[0][1], match.end() + int.from_bytes(data[match.end() : match.end() + 2], "big")
        body = data[match.end() + 2 : end]
        if marker in _START_OF_FRAME:
            components, is_progressive = len(body[6::3]), marker & 3 == 2
        if marker == _START_OF_SCAN:
            first, last, bits = body[-3:] if is_progressive else (0, 63, 0)  # some cameras write zeros
            if bits & 0xF == 0:
                finished |= {(part, n) for part in body[1:-3:2] for n in range(first, last + 1)}
            following = _END_OF_SCAN.search(data, end)
            end = len(data[: following.start()].rstrip(b"\xff")) if following else len(data)
        if marker == _APP1 and body.startswith(b"Exif"):
            exif = exif or body
        if marker not in _METADATA:
            kept.append(data[match.start() : end])
        position = max(end, match.end())
    # Given an end marker, libjpeg makes up what is missing. If nothing is, a filler changes no pixel.
    body = b"".join(kept)
    image = _open(body + b"\xff\xd9", exif, admit)
    others = (_open(body + filler + b"\xff\xd9", exif, admit) for filler in _FILLERS)
    return image if all(other.tobytes() == image.tobytes() for other in others) else None


def _png(data: bytes, admit: Callable[[int, int], None]) -> Image.Image | None:
    kept, exif, position = [data[:8]], b"", 8
    while position + 12 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, position)
        chunk = data[position : position + 12 + length]
        if kind == b"IEND":
            break
        if kind in _PNG_PIXEL_CHUNKS:
            if zlib.crc32(chunk[4:-4]) != int.from_bytes(chunk[-4:], "big"):
                return None
            kept.append(chunk)
        elif kind == b"eXIf":
            exif = chunk[8:-4]
        position += len(chunk)
    return _open(b"".join([*kept, b"\0\0\0\0IEND\xaeB`\x82"]), exif, admit)
