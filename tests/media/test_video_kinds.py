"""What recorders, converters and special cameras write."""

import av
import cv2
import numpy as np
import pytest

from pvqcv.media import read_video

PATTERN = "-f lavfi -i testsrc2=size=96x64:rate=10:duration=2"
SMALL = "-f lavfi -i testsrc2=size=48x32:rate=10:duration=2"
H264 = "-c:v libx264 -pix_fmt yuv420p"
TIMES = [index / 10 for index in range(20)]


def times(path):
    return [frame.time for frame in read_video(path)]


@pytest.mark.parametrize(
    ("options", "height"),
    [
        ("-disposition:0 0 -disposition:1 default two.mkv", 64),
        ("-disposition:0 default -disposition:1 0 two.mp4", 32),
        ("two.ts", 64),
        ("-filter:0 trim=end_frame=1 poster-first.mp4", 64),
    ],
)
def test_the_default_track_is_read_or_else_the_largest(ffmpeg, options, height):
    path = ffmpeg(f"{SMALL} {PATTERN} -map 0 -map 1 {H264} {options}")
    assert [len(frame.image) for frame in read_video(path)] == [height] * 20


@pytest.mark.parametrize("suffix", [".flv", ".mpg"])
@pytest.mark.parametrize("late", ["sound", "video"])
def test_a_track_may_start_late(ffmpeg, late, suffix):
    video = "-f lavfi -i testsrc2=size=32x32:rate=2:duration={}"
    sound = "-f lavfi -i anullsrc=r=44100:cl=mono:duration={}"
    early, later = (video, sound) if late == "sound" else (sound, video)
    inputs = f"{early.format(14)} -itsoffset 12 {later.format(2)}"
    path = ffmpeg(f"{inputs} {H264} -preset ultrafast -g 1 -vsync vfr -c:a libmp3lame late{suffix}")
    if suffix == ".flv":  # as a recorder does that cannot know what will come
        movie = bytearray(path.read_bytes())
        movie[4] = 1 if late == "sound" else 4
        path.write_bytes(movie)
    assert times(path) == pytest.approx(np.arange(28 if late == "sound" else 4) / 2)


def test_a_rotation_inside_the_stream_holds_for_every_frame(ffmpeg):
    plain = ffmpeg(f"{PATTERN} {H264} -g 5 plain.mp4")
    turned = ffmpeg("-i plain.mp4 -c copy -bsf:v h264_metadata=display_orientation=insert:rotate=90 sei.mp4")
    for ours, theirs in zip(read_video(turned), read_video(plain), strict=True):
        np.testing.assert_array_equal(ours.detector_input, np.rot90(theirs.image))


@pytest.mark.parametrize("matrix", [0, 3, 8, 10, 11, 12, 13, 14, 200])
def test_a_rare_colour_tag_keeps_the_brightness(ffmpeg, matrix):
    path = ffmpeg(
        f"-f lavfi -i color=0x646464:size=32x32:duration=0.04 {H264} "
        f"-bsf:v h264_metadata=matrix_coefficients={matrix}:colour_primaries=3 tagged.mp4"
    )
    np.testing.assert_allclose(next(read_video(path)).image, 100, atol=3)


@pytest.mark.parametrize(("pixel_format", "channels"), [("gray16le", 1), ("gbrp16le", 3)])
def test_12_bits_stored_in_16(ffmpeg, tmp_path, pixel_format, channels):
    grey = np.linspace(0, 255, 32 * 32).round().astype(np.uint8).reshape(32, 32)
    cv2.imwrite(str(tmp_path / "deep.png"), np.dstack([grey * np.uint16(16)] * channels))
    [frame] = read_video(ffmpeg(f"-i deep.png -c:v ffv1 -pix_fmt {pixel_format} deep.mkv"))
    np.testing.assert_allclose(frame.image, np.dstack([grey] * 3), atol=1)


@pytest.mark.parametrize("codec", ["mpeg4", "libx264"])
@pytest.mark.parametrize("suffix", [".avi", ".asf", ".mp4", ".mov"])
def test_b_frames_without_presentation_times(ffmpeg, codec, suffix):
    ffmpeg(f"{PATTERN} -c:v {codec} -bf 3 -g 12 first.avi")
    assert times(ffmpeg(f"-i first.avi -c copy remuxed{suffix}")) == pytest.approx(TIMES, abs=0.002)


@pytest.mark.parametrize("suffix", [".avi", ".mp4"])
def test_the_slots_that_xvid_skips_at_its_start_are_no_pause(ffmpeg, suffix):
    ffmpeg(f"{PATTERN} -c:v libxvid -bf 2 xvid.avi")
    assert times(ffmpeg(f"-i xvid.avi -c copy remuxed{suffix}"))[:16] == pytest.approx(TIMES[:16])


def test_a_saved_mjpeg_stream_is_whole_unless_a_picture_is_cut(ffmpeg):
    path = ffmpeg(f"{PATTERN} -f mpjpeg camera.mjpg")
    assert len(times(path)) == 20
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(ValueError, match="damaged or incomplete"):
        times(path)


def test_empty_slots_at_the_end_of_an_avi_are_no_damage(ffmpeg):
    ffmpeg(f"{PATTERN} -c:v mjpeg first.mkv")
    path = ffmpeg("-i first.mkv -c copy -r 600 slots.avi")
    with av.open(path) as container:
        assert container.streams.video[0].frames > 1000
    assert times(path) == pytest.approx(TIMES)


@pytest.mark.parametrize("suffix", [".ts", ".mpg"])
@pytest.mark.parametrize("offsets", [(0, 36_000), (36_000, 0), (0, 0)], ids=["ahead", "behind", "same"])
def test_joined_recordings_play_on(ffmpeg, tmp_path, suffix, offsets):
    pieces = [
        ffmpeg(f"{PATTERN} {H264} -output_ts_offset {offset} {number}{suffix}").read_bytes()
        for number, offset in enumerate(offsets)
    ]
    (tmp_path / f"joined{suffix}").write_bytes(b"".join(pieces))
    assert times(tmp_path / f"joined{suffix}") == pytest.approx(np.arange(40) / 10)


@pytest.mark.parametrize(
    "other",
    [
        f"{H264} -mpegts_start_pid 300 b.ts",
        f"{H264} -mpegts_service_id 2 -mpegts_pmt_start_pid 4200 -mpegts_start_pid 300 b.ts",
        "-c:v mpeg2video b.ts",
        "-c:v mpeg2video b.mpg",
        f"{H264} b.flv",
        f"{H264} b.mp4",
    ],
)
def test_joined_files_are_read_whole(ffmpeg, other):
    second = ffmpeg(f"{PATTERN} {other}")
    path = ffmpeg(f"{PATTERN} {H264} a{second.suffix}")
    path.write_bytes(path.read_bytes() + second.read_bytes())
    assert [frame.index for frame in read_video(path)] == list(range(40))
    assert times(path) == pytest.approx(np.arange(40) / 10)


def test_a_stray_timestamp_is_no_gap(ffmpeg):
    path = ffmpeg(f"{PATTERN} {H264} -bf 0 -bsf:v setts=pts=PTS+eq(N\\,5)*600/TB stray.ts")
    found = times(path)
    assert 0.4 < found.pop(5) < 0.6 and found == pytest.approx(TIMES[:5] + TIMES[6:])


def test_a_bare_stream_has_the_rate_that_it_states(ffmpeg):
    path = ffmpeg(f"{PATTERN} {H264} -bsf:v h264_metadata=tick_rate=25:fixed_frame_rate_flag=0 a.h264")
    assert times(path) == pytest.approx(np.arange(20) / 12.5)


@pytest.mark.parametrize(
    ("name", "pause"), [("pause.ts", 5), ("pause.ts", 600), ("pause.mpg", 3600), ("pause.mkv", 600)]
)
def test_a_true_pause_is_kept(ffmpeg, name, pause):
    path = ffmpeg(f"{PATTERN} -vf setpts=PTS+gte(N\\,10)*{pause}/TB -vsync vfr {H264} {name}")
    assert times(path) == pytest.approx(TIMES[:10] + [time + pause for time in TIMES[10:]])


def test_a_repeated_timestamp_does_not_delay_later_frames(ffmpeg):
    path = ffmpeg(f"{PATTERN} -c:v mjpeg -bsf:v setts=ts=if(eq(N\\,5)\\,PREV_INPTS\\,PTS) stutter.mkv")
    assert times(path) == pytest.approx(TIMES)
