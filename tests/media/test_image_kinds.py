"""What phones, scanners, and raw, thermal and machine-vision cameras write."""

import struct

import cv2
import numpy as np
import pillow_heif
import pytest
from PIL import Image

import pvqcv
from pvqcv.media import read_video
from pvqcv.media.images._bit_depth import Window

GREY = np.linspace(0, 255, 24 * 40).round().astype(np.uint8).reshape(24, 40)
COLOURS = [(200, 40, 40), (40, 200, 40), (40, 40, 200)]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:PIL")


def tiff(path, *pages, order="<"):
    """Write uncompressed grey pages. Each is its samples, and its tags by number."""
    data = bytearray(struct.pack(f"{order}2sHI", b"II" if order == "<" else b"MM", 42, 0))
    link = 4
    for samples, extra in pages:
        (height, width), pixels = samples.shape, samples.astype(samples.dtype.newbyteorder(order)).tobytes()
        tags = {256: width, 257: height, 258: 8 * samples.itemsize, 259: 1, 262: 1, 273: len(data)}
        tags |= {277: 1, 278: height, 279: len(pixels), **extra}
        data += pixels
        struct.pack_into(f"{order}I", data, link, len(data))
        data += struct.pack(f"{order}H", len(tags))
        data += b"".join(struct.pack(f"{order}HHII", tag, 4, 1, tags[tag]) for tag in sorted(tags))
        link = len(data)
        data += bytes(4)
    path.write_bytes(data)
    return path


def centre_colours(path):
    return [frame.image[12, 20, ::-1] for frame in read_video(path)]


@pytest.mark.parametrize("suffix", [".png", ".tif", ".pnm"])
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(("black", "step"), [(0, 1), (0, 4), (0, 16), (0, 64), (29_000, 3)])
def test_a_narrow_range_in_16_bits_is_stretched(tmp_path, suffix, channels, black, step):
    cv2.imwrite(
        str(path := tmp_path / f"deep{suffix}"), np.dstack([black + GREY * np.uint16(step)] * channels)
    )
    np.testing.assert_array_equal(pvqcv.read_image(path), np.dstack([GREY] * 3))


def test_a_dark_picture_from_8_bits_stays_dark():
    np.testing.assert_array_equal(Window().apply(GREY // 8 * np.uint16(257)), GREY // 8)


def test_dead_and_hot_pixels_do_not_flatten_the_picture():
    samples = 8000 + GREY * np.uint16(2)
    samples[12, :2] = 0, 65_535
    shown = Window().apply(samples)
    assert shown[12, :2].tolist() == [0, 255] and shown[-1, -1] - shown[0, 0] > 120


def test_a_video_keeps_its_window_until_the_scene_leaves_it():
    window, samples = Window(), 8000 + GREY * np.uint16(4)
    window.apply(samples)
    np.testing.assert_array_equal(window.apply(samples.clip(0, 8800)), GREY.clip(0, 200))
    np.testing.assert_array_equal(window.apply(samples + 5000), GREY)


@pytest.mark.parametrize("bits", [10, 12, 14])
def test_a_tiff_with_packed_samples(tmp_path, bits):
    packed = np.packbits(np.pad(np.unpackbits(GREY[..., None], axis=2), [(0, 0), (0, 0), (0, bits - 8)]))
    path = tiff(tmp_path / "packed.tif", (packed.reshape(24, -1), {256: 40, 258: bits}))
    np.testing.assert_array_equal(pvqcv.read_image(path)[..., 0], GREY)


def test_signed_samples(tmp_path):
    path = tiff(tmp_path / "celsius.tif", (GREY * np.int16(10) - 500, {339: 2}))
    np.testing.assert_array_equal(pvqcv.read_image(path)[..., 0], GREY)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(16), np.uint16(257)])
def test_white_is_zero(tmp_path, order, scale):
    path = tiff(tmp_path / "inverted.tif", *[(~GREY * scale, {262: 0})] * 2, order=order)
    np.testing.assert_array_equal([frame.image[..., 0] for frame in read_video(path)], [GREY] * 2)


@pytest.mark.parametrize("tags", [{}, {40965: 9999}, {34665: 9999}, {282: 0, 296: 77}, {700: 1}], ids=str)
def test_a_turned_tiff_with_flawed_tags(tmp_path, tags):
    path = tiff(tmp_path / "odd.tif", (GREY, {274: 6, **tags}))
    np.testing.assert_array_equal(pvqcv.read_image(path)[..., 0], np.rot90(GREY, -1))


def test_thumbnails_and_masks_are_not_pages(tmp_path):
    thumbnail, mask = (GREY[::4, ::4], {254: 1}), (GREY, {254: 4, 262: 4})
    path = tiff(tmp_path / "pyramid.tif", thumbnail, (GREY, {}), mask, (GREY[:20], {254: 2}), thumbnail)
    assert [len(frame.image) for frame in read_video(path)] == [24, 20]
    assert len(pvqcv.read_image(path)) == 24
    assert len(pvqcv.read_image(tiff(tmp_path / "small.tif", thumbnail))) == 6


@pytest.mark.parametrize("pages_left", [1, 2])
def test_a_cut_off_stack_gives_its_pages_and_then_an_error(tmp_path, pages_left):
    path = tiff(tmp_path / "stack.tif", *[(GREY, {})] * (pages_left + 1))
    path.write_bytes(path.read_bytes()[:-500])
    frames = read_video(path)
    assert [next(frames).index for _ in range(pages_left)] == list(range(pages_left))
    with pytest.raises(ValueError, match=r"stack\.tif: .*incomplete"):
        next(frames)


@pytest.mark.parametrize("suffix", [".png", ".webp", ".avif", ".gif"])
def test_an_animation_gives_each_frame_at_its_time(tmp_path, suffix):
    first, *others = (Image.new("RGB", (40, 24), colour) for colour in COLOURS)
    path = tmp_path / f"moving{suffix}"
    first.save(path, save_all=True, append_images=others, duration=[100, 300, 100], lossless=True)
    path = path.rename(tmp_path / "saved-from-the-web.jpg")
    assert [frame.time for frame in read_video(path)] == pytest.approx([0, 0.1, 0.4])
    np.testing.assert_allclose(centre_colours(path), COLOURS, atol=4)
    np.testing.assert_allclose(pvqcv.read_image(path)[12, 20, ::-1], COLOURS[0], atol=4)


@pytest.mark.parametrize("name", ["photo.jpg", "photo.mpo", "photo"])
def test_a_jpegs_second_picture_is_no_page(tmp_path, name):
    photo, gain_map = Image.new("RGB", (40, 24), COLOURS[0]), Image.new("L", (20, 12))
    photo.save(tmp_path / name, "MPO", save_all=True, append_images=[gain_map])
    np.testing.assert_allclose(centre_colours(tmp_path / name), COLOURS[:1], atol=4)


@pytest.mark.parametrize("name", ["phone.heic", "camera.HIF", "renamed.jpg", "renamed.mp4"])
def test_heif_is_whole_and_upright(tmp_path, name):
    rgb = np.repeat(np.array([COLOURS], np.uint8), 64, axis=1).repeat(64, axis=0)
    exif = Image.Exif()
    exif[0x0112] = 6
    heif = pillow_heif.from_bytes("RGB", (192, 64), rgb.tobytes())
    heif.save(tmp_path / name, quality=90, exif=exif.tobytes(), tile_size=64)
    assert b"grid" in (tmp_path / name).read_bytes()
    [frame] = read_video(tmp_path / name)
    assert frame.image.shape == (192, 64, 3)
    np.testing.assert_allclose(frame.image[32::64, 32, ::-1], COLOURS, atol=4)


def test_a_heif_burst_and_a_cut_off_one(tmp_path):
    heif, path = pillow_heif.HeifFile(), tmp_path / "burst.heic"
    for colour in COLOURS:
        heif.add_from_pillow(Image.new("RGB", (64, 64), colour))
    heif.save(path, quality=90, primary_index=1)
    np.testing.assert_allclose(centre_colours(path), COLOURS, atol=4)
    np.testing.assert_allclose(pvqcv.read_image(path)[0, 0, ::-1], COLOURS[1], atol=4)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match=r"burst\.heic: .*damaged"):
        list(read_video(path))


@pytest.mark.parametrize(
    ("name", "tags"),
    [("a.dng", {50706: 1}), ("a.tif", {254: 1, 330: 8}), ("a.tif", {262: 32803}), ("a.NEF", {})],
)
def test_a_raw_file_is_refused_and_its_preview_not_read(tmp_path, name, tags):
    with pytest.raises(ValueError, match=f"{name}: a camera's raw file"):
        next(read_video(tiff(tmp_path / name, (GREY, tags), (GREY, {}))))


@pytest.mark.parametrize(
    "header", [b"II*\0\x10\0\0\0CR\x02\0", b"\0\0\0\x18ftypcrx ", b"FUJIFILMCCD-RAW ", b"IIRO", b"IIU\0"]
)
def test_raw_files_with_a_signature(tmp_path, header):
    (tmp_path / "shot").write_bytes(header + bytes(100))
    with pytest.raises(ValueError, match="shot: a camera's raw file"):
        next(read_video(tmp_path / "shot"))
