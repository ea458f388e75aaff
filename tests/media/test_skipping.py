"""With `every` or `rate`, frames that nothing refers to stay undecoded, and the others are unchanged."""

import subprocess
import zlib

import numpy as np
import pytest

import pvqcv
from pvqcv.media._internal import Reading, Thinning, find_sources

B_FRAMES = {
    "pyramid.mp4": "-c:v libx264 -x264-params bframes=3:b-adapt=0:keyint=40",
    "adaptive.mkv": "-c:v libx264 -x264-params bframes=5:open-gop=1:keyint=25",
    "uneven.mp4": "-vf select=gt(mod(n\\,7)\\,0) -fps_mode vfr -c:v libx264 -x264-params b-adapt=0",
    "hevc.mp4": "-c:v libx265 -preset ultrafast -x265-params log-level=none:keyint=50",
    "mpeg2.ts": "-c:v mpeg2video -bf 2",
}
OTHERS = {"no-b.mp4": "-c:v libx264 -bf 0", "shuffled.avi": "-c:v libx264 -x264-params b-adapt=0"}


@pytest.fixture(scope="module", params=[*B_FRAMES, *OTHERS])
def video(request, program, tmp_path_factory):
    path = tmp_path_factory.mktemp("skipping") / request.param
    source = ["-f", "lavfi", "-i", "testsrc2=size=96x64:rate=30:duration=6"]
    options = (B_FRAMES | OTHERS)[request.param].split()
    subprocess.run([program("ffmpeg"), "-v", "error", *source, *options, path], check=True)
    return path


def decoded(video, *thinning):
    frames = find_sources([str(video)])[0].read(Reading(thinning=Thinning(*thinning)))
    return {frame.index: (frame.time, zlib.crc32(frame.image)) for frame in frames}


@pytest.mark.parametrize("every", [2, 3, 7])
def test_every_gives_the_very_same_frames(video, every):
    whole, thinned = decoded(video), decoded(video, every)
    assert thinned.items() <= whole.items() and set(thinned) >= set(range(0, len(whole), every))
    assert len(thinned) < len(whole) if video.name in B_FRAMES else thinned == whole


def test_joined_recordings_keep_their_numbers(program, tmp_path):
    source = ["-f", "lavfi", "-i", "testsrc2=size=96x64:rate=30:duration=2.1"]
    ffmpeg = [
        program("ffmpeg"),
        "-v",
        "error",
        *source,
        *B_FRAMES["pyramid.mp4"].split(),
        "-f",
        "mpegts",
        "-",
    ]
    (joined := tmp_path / "joined.ts").write_bytes(2 * subprocess.check_output(ffmpeg))
    whole, thinned = decoded(joined), decoded(joined, 2)
    assert thinned.items() < whole.items() and set(thinned) >= set(range(0, 126, 2))


def test_a_rate_takes_the_frames_that_are_decoded_anyway(video):
    whole, thinned = decoded(video), decoded(video, 1, 10)
    assert thinned.items() <= whole.items()
    assert len(thinned) < 0.8 * len(whole) if video.name in B_FRAMES else thinned == whole


@pytest.mark.parametrize(("rate", "fps"), [(10, None), (4, None), (20, None), (10, 15)])
def test_the_rate_is_kept(video, rate, fps):
    times = [result.time for result in pvqcv.detect(video, model="fast", rate=rate, fps=fps)]
    assert (len(times) - 1) / times[-1] == pytest.approx(rate, rel=0.1)
    assert np.diff(times).max() <= 2.1 / rate
