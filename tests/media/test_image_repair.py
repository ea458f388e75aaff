"""Whole pixels are read whatever surrounds them, and missing ones are never made up."""

import io
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

import pvqcv

RGB = np.random.default_rng(0).integers(0, 256, (24, 40, 3), dtype=np.uint8)
PHONE_TRAILER = b"\0\0ftyp\xff\xff\x8b\xff\xc0\0\x04\xff\xd8 SEFT"
JPEG_KINDS = [{}, {"progressive": True}, {"restart_marker_blocks": 1}]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:PIL")


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "picture").write_bytes(data)
        return pvqcv.read_image(tmp_path / "picture")

    return read


def encoded(image_format, **options):
    Image.fromarray(RGB).save(stream := io.BytesIO(), image_format, **options)
    return stream.getvalue()


def exif(*entries):
    """Each entry is a tag, a type, a count and four bytes."""
    table = b"".join(struct.pack("<HHI4s", *entry) for entry in entries)
    return b"II*\0\x08\0\0\0" + struct.pack("<H", len(entries)) + table + bytes(4)


def segment(marker, body):
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def chunk(kind, body, crc=None):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", crc or zlib.crc32(kind + body))


TURN = (0x0112, 3, 1, b"\x06\0\0\0")


@pytest.mark.parametrize(
    "entries",
    [
        [TURN, (0x011A, 2, 3, b"72\0\0")],
        [TURN, (0x8769, 4, 1, b"\xff\xff\0\0")],
        [TURN, (0x8825, 2, 4, b"gps\0")],
        [(0x0112, 2, 2, b"6\0\0\0")],
        [(0x0112, 1, 1, b"\x06\0\0\0")],
    ],
    ids=["text-resolution", "lost-directory", "text-directory", "text-orientation", "byte-orientation"],
)
def test_odd_exif_still_turns_the_picture(read, entries):
    jpeg = encoded("JPEG")
    odd = jpeg[:2] + segment(0xE1, b"Exif\0\0" + exif(*entries)) + jpeg[2:]
    np.testing.assert_array_equal(read(odd), np.rot90(read(jpeg), -1))


@pytest.mark.parametrize(
    "flaw",
    [
        segment(0xE0, b"JFIF\0"),
        segment(0xE2, b"ICC_PROFILE\0"),
        segment(0xE2, b"MPF\0nonsense"),
        segment(0xED, b"Photoshop 3.0\08BIM\x04"),
        b"\xff\xfe\0\0",
    ],
    ids=["JFIF", "ICC", "MPF", "Photoshop", "comment"],
)
def test_a_flawed_jpeg_segment(read, flaw):
    jpeg = encoded("JPEG", exif=b"Exif\0\0" + exif(TURN))
    np.testing.assert_array_equal(read(jpeg[:2] + flaw + jpeg[2:]), read(jpeg))


@pytest.mark.parametrize("image_format", ["JPEG", "PNG", "WEBP"])
def test_exif_that_is_no_exif(read, image_format):
    odd = encoded(image_format, exif=b"Exif\0\0nonsense")
    np.testing.assert_array_equal(read(odd), read(encoded(image_format)))


@pytest.mark.parametrize("options", JPEG_KINDS, ids=str)
@pytest.mark.parametrize("ending", [b"", b"\xff", bytes(99), b"\xff\xd9" + bytes(99), PHONE_TRAILER])
def test_a_jpeg_needs_no_proper_ending(read, options, ending):
    jpeg = encoded("JPEG", **options)
    np.testing.assert_array_equal(read(jpeg[:-2] + ending), read(jpeg))


@pytest.mark.parametrize("options", JPEG_KINDS, ids=str)
@pytest.mark.parametrize("padding", [0, 2000])
def test_a_jpeg_that_lacks_pixels_is_an_error(read, options, padding):
    jpeg = encoded("JPEG", **options)
    markers = [n for n in range(len(jpeg) - 2) if jpeg[n] == 0xFF and jpeg[n + 1]]
    for length in [*markers[1:], *range(9, len(jpeg) - 4, 97), *range(-24, -3)]:
        with pytest.raises(ValueError, match="damaged"):
            read(jpeg[:length] + bytes(padding))


@pytest.mark.parametrize(
    "flaw",
    [
        chunk(b"tEXt", b"Title\0x", crc=1),
        chunk(b"zTXt", b"XML\0\0" + zlib.compress(bytes(3 << 20))),
        chunk(b"iCCP", b"profile\0\x07nonsense"),
        chunk(b"pHYs", b"\0"),
    ],
    ids=["checksum", "long-text", "ICC", "resolution"],
)
@pytest.mark.parametrize("place", [33, -12], ids=["before", "after"])
def test_a_flawed_png_chunk(read, flaw, place):
    png = encoded("PNG", exif=b"Exif\0\0" + exif(TURN))
    np.testing.assert_array_equal(read(png[:place] + flaw + png[place:]), np.rot90(RGB[..., ::-1], -1))


def test_a_png_needs_no_last_chunk(read):
    np.testing.assert_array_equal(read(encoded("PNG")[:-12]), RGB[..., ::-1])
