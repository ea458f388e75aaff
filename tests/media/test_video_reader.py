import struct

import av
import numpy as np
import pytest

import pvqcv
from pvqcv.media import read_video

PATTERN = "-f lavfi -i testsrc2=size=96x64:rate=10:duration=2"
H264 = "-c:v libx264 -pix_fmt yuv420p"
TIMES = [index / 10 for index in range(20)]


def read_until_error(path, message):
    frames = []
    with pytest.raises(ValueError, match=message):
        for frame in read_video(path):
            frames.append(frame)
    return frames


@pytest.mark.parametrize(
    "encoding",
    [
        *(f"{H264} clip.{suffix}" for suffix in ("mp4", "mkv", "avi", "ts", "flv", "h264")),
        "-c:v mjpeg clip.avi",
        "-c:v mpeg4 -bf 2 clip.avi",
        "-c:v libvpx clip.webm",
        "-c:v rawvideo -pix_fmt bgr24 clip.avi",
        "-c:v mjpeg -seekable 0 clip.avi",
        f"{H264} -movflags frag_keyframe+empty_moov clip.mp4",
        f"-f lavfi -i sine=duration=4 {H264} -c:a aac longer-sound.mkv",
        f"-f lavfi -i sine=duration=4 {H264} longer-sound.mp4",
        "clip.gif",
    ],
)
def test_every_frame_comes_with_its_time(ffmpeg, encoding):
    frames = list(read_video(ffmpeg(f"{PATTERN} {encoding}")))
    assert [frame.index for frame in frames] == list(range(20))
    assert [frame.time for frame in frames] == pytest.approx(TIMES)
    for frame in frames:
        assert (frame.image.shape, frame.image.dtype) == ((64, 96, 3), np.uint8)
        assert frame.image.flags.c_contiguous and frame.image.flags.writeable


@pytest.mark.parametrize("name", ["gap.mp4", "gap.mkv", "gap.avi"])
def test_a_variable_rate_gives_true_times(ffmpeg, name):
    path = ffmpeg(f"{PATTERN} -vf select=not(between(n\\,5\\,8)) -vsync vfr -c:v mpeg4 {name}")
    assert [frame.time for frame in read_video(path)] == pytest.approx(TIMES[:5] + TIMES[9:])


def test_frames_edited_out_are_not_damage(ffmpeg):
    ffmpeg(f"{PATTERN} {H264} whole.mp4")
    assert len(list(read_video(ffmpeg("-ss 0.5 -i whole.mp4 -c copy trimmed.mp4")))) == 15


@pytest.mark.parametrize(
    "matrix",
    [
        (0, 1, -1, 0),
        (-1, 0, 0, -1),
        (0, -1, 1, 0),
        (-1, 0, 0, 1),
        (1, 0, 0, -1),
        (0, 1, 1, 0),
        (0, -1, -1, 0),
    ],
)
def test_turning_and_mirroring_agree_with_ffmpeg(ffmpeg, tmp_path, matrix):
    movie = bytearray(ffmpeg(f"{PATTERN} -frames:v 2 {H264} plain.mp4").read_bytes())
    a, b, c, d = (entry << 16 for entry in matrix)
    matrix_start = movie.index(b"tkhd") + 44
    movie[matrix_start : matrix_start + 20] = np.array([a, b, 0, c, d], ">i4").tobytes()
    (tmp_path / "turned.mp4").write_bytes(movie)

    expected = pvqcv.read_image(ffmpeg("-i turned.mp4 -frames:v 1 upright.png"))
    first, second = read_video(tmp_path / "turned.mp4")
    assert first.image.shape == second.image.shape == expected.shape == ((64, 96, 3) if a else (96, 64, 3))
    assert np.abs(first.image.astype(int) - expected).mean() < 3


@pytest.mark.parametrize(("ratio", "aspect"), [("4/3", 4 / 3), ("100/99", 1)])
def test_the_shape_of_pixels_is_reported(ffmpeg, ratio, aspect):
    frame = next(read_video(ffmpeg(f"{PATTERN} -vf setsar={ratio} {H264} clip.mkv")))
    assert (frame.image.shape, frame.pixel_aspect) == ((64, 96, 3), pytest.approx(aspect))


@pytest.mark.parametrize(("scale", "rate"), [(1, 0), (0, 0), (1, 180_000)], ids=["0", "NaN", "180000"])
def test_a_senseless_frame_rate_counts_as_25(ffmpeg, scale, rate):
    path = ffmpeg(f"{PATTERN} -c:v mjpeg clip.avi")
    movie = bytearray(path.read_bytes())
    struct.pack_into("<I", movie, movie.index(b"avih") + 8, 0)
    struct.pack_into("<II", movie, movie.index(b"strh") + 28, scale, rate)
    path.write_bytes(movie)
    assert [frame.time for frame in read_video(path)] == pytest.approx(np.arange(20) / 25)


def test_a_frame_above_the_pixel_limit_is_refused(tmp_path):
    (tmp_path / "huge.y4m").write_bytes(b"YUV4MPEG2 W13000 H13000 F25:1 Cmono\nFRAME\n")
    assert read_until_error(tmp_path / "huge.y4m", "huge.y4m: .*13000x13000.*160 megapixels") == []


def test_an_odd_size_is_kept(ffmpeg):
    assert next(read_video(ffmpeg(f"{PATTERN} -s 95x63 -c:v mjpeg odd.avi"))).image.shape == (63, 95, 3)


def test_a_file_that_lost_its_index_is_an_error(ffmpeg):
    path = ffmpeg(f"{PATTERN} {H264} clip.mp4")
    path.write_bytes(path.read_bytes().partition(b"moov")[0])
    assert read_until_error(path, "damaged or incomplete") == []


@pytest.mark.parametrize("scale_range", ["tv", "pc"])
@pytest.mark.parametrize("matrix", ["bt709", "smpte170m"])
def test_colour_tags_are_honoured(ffmpeg, matrix, scale_range):
    path = ffmpeg(
        f"-f lavfi -i color=0xC83C1E:size=64x64:duration=0.1,format=rgb24 {H264} "
        f"-vf scale=out_color_matrix={matrix}:out_range={scale_range} "
        f"-colorspace {matrix} -color_range {scale_range} red.mp4"
    )
    np.testing.assert_allclose(next(read_video(path)).image[32, 32], (0x1E, 0x3C, 0xC8), atol=4)


@pytest.mark.parametrize("codec", ["libx264", "mpeg2video", "mpeg4"])
def test_a_size_change_costs_no_frame(ffmpeg, tmp_path, codec):
    first = ffmpeg(f"{PATTERN} -c:v {codec} -bf 2 first.ts")
    second = ffmpeg(f"{PATTERN} -s 48x32 -c:v {codec} -bf 2 second.ts")
    (tmp_path / "both.ts").write_bytes(first.read_bytes() + second.read_bytes())
    frames = list(read_video(tmp_path / "both.ts"))
    assert [len(frame.image) for frame in frames] == [64] * 20 + [32] * 20
    assert [frame.time for frame in frames] == pytest.approx(np.arange(40) / 10)


def test_a_hole_in_a_transport_stream_is_an_error(ffmpeg):
    path = ffmpeg(f"{PATTERN} {H264} -g 1 -crf 5 holed.ts")
    movie = path.read_bytes()
    path.write_bytes(movie[: 188 * 10] + movie[188 * 12 :])
    assert len(read_until_error(path, "decoded with errors")) >= 19


@pytest.mark.parametrize(
    ("encoding", "finding"),
    [
        ("-c:v mjpeg cut.avi", "20 frames are declared"),
        (f"{H264} -movflags +faststart cut.mp4", "20 frames are declared"),
        (f"{H264} cut.mkv", "2.0 s are declared"),
    ],
)
def test_a_cut_off_file_gives_its_frames_and_then_an_error(ffmpeg, encoding, finding):
    path = ffmpeg(f"{PATTERN} {encoding}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert 5 < len(read_until_error(path, f"{path.name}: .*damaged or incomplete: {finding}")) < 20


def test_a_bad_frame_does_not_cost_the_later_ones(ffmpeg):
    path = ffmpeg(f"{PATTERN} -c:v mjpeg clip.mov")
    with av.open(path) as container:
        start, size = [(packet.pos, packet.size) for packet in container.demux()][7]
    with path.open("r+b") as stream:
        stream.seek(start)
        stream.write(bytes(size))
    frames = read_until_error(path, "19 frames were read, and others are missing")
    assert [frame.time for frame in frames] == pytest.approx(TIMES[:7] + TIMES[8:])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("empty.mp4", b"", "empty"),
        ("noise.mp4", bytes(range(256)) * 9, "damaged or incomplete"),
        ("notes.txt", b"not a film\n" * 200, "no video"),
    ],
    ids=["empty", "noise", "text"],
)
def test_other_content_is_an_error(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    assert read_until_error(tmp_path / name, f"{name}: .*{cause}") == []


def test_sound_alone_is_an_error(ffmpeg):
    assert read_until_error(ffmpeg("-f lavfi -i sine=duration=0.2 sound.mp4"), "no video") == []


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        next(read_video(tmp_path / "absent.mp4"))


def test_a_name_with_a_colon_is_a_file(ffmpeg, tmp_path, monkeypatch):
    ffmpeg(f"{PATTERN} {H264} clip.mp4").rename(tmp_path / "12:30 straße.mp4")
    monkeypatch.chdir(tmp_path)
    assert len(list(read_video("12:30 straße.mp4"))) == 20


def test_tags_need_not_be_utf_8(ffmpeg):
    path = ffmpeg(f"{PATTERN} -metadata title=cafX -metadata:s:v title=cafX -c:v mjpeg clip.avi")
    path.write_bytes(path.read_bytes().replace(b"cafX", b"caf\xe9"))
    assert len(list(read_video(path))) == 20
