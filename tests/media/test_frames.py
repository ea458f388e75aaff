import copy
import dataclasses
import gc
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import av
import numpy as np
import pytest

from pvqcv.core._internal import YuvImage
from pvqcv.media import Frame, read_video
from pvqcv.media._frames import Reading, Source, retimed
from pvqcv.media.video._pixels import BgrConverter

PATTERN = "-f lavfi -i testsrc2=size=96x64:rate=10:duration=0.5"


@pytest.fixture
def clip(ffmpeg):
    return ffmpeg(f"{PATTERN} -c:v libx264 -pix_fmt yuv420p clip.mp4")


@pytest.mark.parametrize(
    ("encoding", "shifts", "full_range"),
    [
        ("-c:v libx264 -pix_fmt yuv420p clip.mp4", (1, 1), False),
        ("-c:v mjpeg -s 95x63 -pix_fmt yuvj422p clip.avi", (0, 1), True),
        ("-c:v ffv1 -pix_fmt yuv444p -color_range pc clip.mkv", (0, 0), True),
    ],
)
def test_the_detector_gets_the_decoders_planes(ffmpeg, encoding, shifts, full_range):
    path = ffmpeg(f"{PATTERN} {encoding}")
    frame, *_ = read_video(path)
    planes, shape = frame.detector_input, frame.image.shape
    del frame
    gc.collect()
    assert isinstance(planes, YuvImage) and not (planes.y.flags.owndata or planes.y.flags.writeable)
    assert (planes.shape, planes.chroma_shifts, planes.full_range) == (shape, shifts, full_range)
    with av.open(path) as container:
        picture = next(container.decode(video=0))
    for ours, theirs in zip((planes.y, planes.u, planes.v), picture.planes, strict=True):
        rows = np.frombuffer(bytes(theirs), np.uint8).reshape(theirs.height, -1)
        np.testing.assert_array_equal(ours, rows[:, : theirs.width])


@pytest.mark.parametrize(
    "encoding",
    ["-pix_fmt yuv420p10le -c:v ffv1", "-pix_fmt nv12 -c:v rawvideo", "-c:v png", "-vf setsar=2 -c:v ffv1"],
)
def test_other_frames_are_searched_as_bgr(ffmpeg, encoding):
    frame = next(read_video(ffmpeg(f"{PATTERN} {encoding} clip.mkv")))
    assert frame.detector_input is frame.image


def test_a_frame_is_converted_once_and_only_on_demand(clip, monkeypatch):
    calls, convert = [], BgrConverter.convert
    monkeypatch.setattr(BgrConverter, "convert", lambda *given: calls.append(1) or convert(*given))
    frame = retimed(next(read_video(clip, fps=5)), 7, 1.5)
    assert (frame.index, frame.time, frame.detector_input.shape, calls) == (7, 1.5, (64, 96, 3), [])
    assert frame.image is frame.image
    assert len(calls) == 1 and isinstance(frame.detector_input, YuvImage)


def test_frames_convert_late_and_in_any_thread(clip):
    expected = [frame.image for frame in read_video(clip)]
    with ThreadPoolExecutor(3) as pool:
        images = list(pool.map(lambda frame: frame.image, list(read_video(clip))))
    np.testing.assert_array_equal(images, expected)


def test_a_lazy_frame_is_a_plain_dataclass(clip):
    first, second, third, fourth, _ = read_video(clip)
    assert list(dataclasses.asdict(first)) == ["image", "index", "time", "pixel_aspect"]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(second)).image, second.image)
    np.testing.assert_array_equal(copy.deepcopy(third).image, third.image)
    black = np.zeros((8, 8, 3), np.uint8)
    assert dataclasses.replace(fourth, image=black).detector_input is black
    assert Frame(black, 0, 0.0).detector_input is black
    assert not hasattr(first, "picture")
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.index = 1


@pytest.mark.parametrize(("rotate", "turns", "aspect"), [(90, 3, 0.5), (180, 2, 2), (270, 1, 0.5)])
def test_the_user_overrules_the_file(clip, rotate, turns, aspect):
    frames = list(read_video(clip, rotate=rotate, pixel_aspect=2, fps=4))
    assert [(frame.time, frame.pixel_aspect) for frame in frames] == [(n / 4, aspect) for n in range(5)]
    np.testing.assert_array_equal(frames[0].detector_input, np.rot90(next(read_video(clip)).image, turns))


@pytest.mark.parametrize("option", [{"rotate": 45}, {"pixel_aspect": 0}, {"fps": 0}, {"fps": float("nan")}])
def test_options_out_of_range(option):
    with pytest.raises(ValueError, match="must be"):
        read_video("clip.mp4", **option)


@pytest.mark.parametrize("error", [KeyError(3), MemoryError(), ValueError("odd"), OSError(5, "I/O error")])
def test_any_failure_of_a_decoder_names_the_file(error):
    class Failing(Source):
        path = Path("odd.avi")

        def frames(self, reading):
            raise error

    with pytest.raises((ValueError, OSError), match=r"^odd\.avi: cannot be read: \w"):
        next(Failing("odd.avi", Path()).read(Reading()))
