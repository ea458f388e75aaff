import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageOps

import pvqcv

RGB = np.random.default_rng(0).integers(0, 256, (24, 40, 3), dtype=np.uint8)
BGR = RGB[..., ::-1]


@pytest.mark.parametrize("name", ["plain.png", "png-named.JPG", "no-suffix", "straße 歩行者.png"])
def test_the_name_does_not_matter(tmp_path, name):
    Image.fromarray(RGB).save(tmp_path / name, "PNG")
    image = pvqcv.read_image(tmp_path / name)
    np.testing.assert_array_equal(image, BGR, strict=True)
    assert image.flags.c_contiguous and image.flags.writeable


def test_alpha_is_dropped(tmp_path):
    Image.fromarray(np.dstack([RGB, RGB[..., 0]])).save(tmp_path / "alpha.png")
    np.testing.assert_array_equal(pvqcv.read_image(tmp_path / "alpha.png"), BGR)


@pytest.mark.filterwarnings("error")
def test_palette_with_transparency(tmp_path):
    image = Image.fromarray(RGB).quantize(16)
    image.save(tmp_path / "palette.png", transparency=bytes(range(16)))
    expected = np.reshape(image.getpalette(), (-1, 3))[np.asarray(image)][..., ::-1]
    np.testing.assert_array_equal(pvqcv.read_image(tmp_path / "palette.png"), expected)


def test_cmyk(tmp_path):
    Image.new("RGB", (16, 16), (200, 100, 30)).convert("CMYK").save(tmp_path / "cmyk.jpg")
    np.testing.assert_allclose(pvqcv.read_image(tmp_path / "cmyk.jpg")[8, 8], (30, 100, 200), atol=3)


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
def test_grey_of_8_and_16_bits(tmp_path, suffix, scale):
    grey = RGB[..., 0]
    Image.fromarray(grey * scale).save(tmp_path / f"grey{suffix}")
    np.testing.assert_array_equal(pvqcv.read_image(tmp_path / f"grey{suffix}"), np.dstack([grey] * 3))


@pytest.mark.parametrize("suffix", [".png", ".tif", ".webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_undone(tmp_path, orientation, suffix):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(RGB).save(tmp_path / f"turned{suffix}", exif=exif, lossless=True)
    with (tmp_path / f"turned{suffix}").open("rb") as stream:
        expected = np.asarray(ImageOps.exif_transpose(Image.open(stream)))[..., ::-1]
    assert len(expected) == (24 if orientation < 5 else 40)
    np.testing.assert_array_equal(pvqcv.read_image(tmp_path / f"turned{suffix}"), expected)


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".bmp", ".webp", ".tif"])
def test_a_cut_off_file_is_an_error(tmp_path, suffix):
    path = tmp_path / f"cut{suffix}"
    Image.fromarray(RGB).save(path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(ValueError, match=f"cut{suffix}: .*damaged"):
        pvqcv.read_image(path)


@pytest.mark.parametrize(("content", "cause"), [(b"", "the file is empty"), (b"a note", "not an image")])
def test_other_content_is_an_error(tmp_path, content, cause):
    (tmp_path / "bad.jpg").write_bytes(content)
    with pytest.raises(ValueError, match=f"bad.jpg: {cause}"):
        pvqcv.read_image(tmp_path / "bad.jpg")


def test_float_samples_are_refused(tmp_path):
    Image.fromarray(np.ones((4, 4), np.float32)).save(tmp_path / "float.tif")
    with pytest.raises(ValueError, match="8 or 16 bits"):
        pvqcv.read_image(tmp_path / "float.tif")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        pvqcv.read_image(tmp_path / "absent.png")


def png(width, height, compressed, depth=8, colour_type=2):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", compressed) + chunk(b"IEND", b"")


def scanlines(pixels):
    return b"".join(b"\0" + row.tobytes() for row in pixels)


def test_a_png_that_declares_too_small_a_window(tmp_path):
    """As INRIA's crops do, which libpng refuses."""
    pixels = np.tile(RGB, (2, 1, 1))
    compressed = b"\x08\x1d" + zlib.compress(scanlines(pixels))[2:]
    (tmp_path / "crop.png").write_bytes(png(40, 48, compressed))
    np.testing.assert_array_equal(pvqcv.read_image(tmp_path / "crop.png"), pixels[..., ::-1])


def test_colour_of_16_bits(tmp_path):
    deep = (RGB * np.uint16(256) + 7).astype(">u2")
    (tmp_path / "deep.png").write_bytes(png(40, 24, zlib.compress(scanlines(deep)), depth=16))
    np.testing.assert_array_equal(pvqcv.read_image(tmp_path / "deep.png"), BGR)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("side", "cause"), [(12_649, "damaged"), (12_650, "160 megapixels"), (100_000, "160 megapixels")]
)
def test_the_pixel_limit_comes_before_decoding(tmp_path, side, cause):
    (tmp_path / "huge.png").write_bytes(png(side, side, b"no pixels", depth=1, colour_type=0))
    with pytest.raises(ValueError, match=f"huge.png: .*{cause}"):
        pvqcv.read_image(tmp_path / "huge.png")
