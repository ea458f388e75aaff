"""Writing H.264 video that common players accept."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
from av.container import OutputContainer
from av.video.reformatter import ColorRange, Colorspace

from pvqcv.core._atomic import atomic_writer

from ._frames import Pixels
from ._suffixes import VIDEO_OUTPUT_FORMATS

_TICK = Fraction(1, 90_000)
# "zerolatency" keeps no frames for look-ahead, which is most of an encoder's memory.
_ENCODER_OPTIONS = {"preset": "superfast", "tune": "zerolatency", "crf": "23"}


@contextmanager
def video_writer(path: Path, frame_rate: Fraction) -> Iterator["VideoEncoder"]:
    """Write a video in the container that the suffix names. It appears once the block ends without error."""
    container_format = VIDEO_OUTPUT_FORMATS[path.suffix.lower()]
    options = {"movflags": "+faststart"} if container_format in ("mp4", "mov") else {}
    with atomic_writer(path) as partial:
        # FFmpeg gets the name and not the open file, because it reopens it to move the index to the front.
        container = av.open(str(Path(partial.name).absolute()), "w", container_format, options=options)
        try:
            encoder = VideoEncoder(container, frame_rate)
            yield encoder
            encoder.finish()
            container.close()
        except av.FFmpegError as error:
            raise OSError(f"{path}: cannot write the video: {error.strerror}") from error
        finally:
            with suppress(av.FFmpegError):  # would hide the error that brought us here
                container.close()


class VideoEncoder:
    def __init__(self, container: OutputContainer, frame_rate: Fraction) -> None:
        self._container = container
        self._frame_rate = frame_rate
        # AVI has no time stamps, only one slot for each frame.
        self._tick = 1 / frame_rate if container.format.name == "avi" else _TICK
        self._stream: av.VideoStream | None = None
        self._last_stamp = -1

    def write(self, image: Pixels, time: float) -> None:
        """Add a BGR frame at `time` seconds. Later frames are scaled to the size of the first."""
        image = _pad_to_even(image)
        if self._stream is None:
            self._stream = self._add_stream(width=image.shape[1], height=image.shape[0])
        if image.shape[:2] != (self._stream.height, self._stream.width):
            image = np.asarray(cv2.resize(image, (self._stream.width, self._stream.height)))
        # OpenCV converts several times faster than FFmpeg, with the BT.601 matrix and limited range.
        planes = np.asarray(cv2.cvtColor(image, cv2.COLOR_BGR2YUV_I420), dtype=np.uint8)
        picture = av.VideoFrame.from_ndarray(planes, "yuv420p")
        self._last_stamp = max(self._last_stamp + 1, round(time / self._tick))
        picture.pts, picture.time_base = self._last_stamp, self._tick
        self._mux(self._stream.encode(picture))

    def finish(self) -> None:
        if self._stream is None:
            raise ValueError("a video needs at least one frame")
        self._mux(self._stream.encode(None))

    def _add_stream(self, width: int, height: int) -> av.VideoStream:
        stream = self._container.add_stream("libx264", rate=self._frame_rate, options=_ENCODER_OPTIONS)
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height, stream.pix_fmt = width, height, "yuv420p"
        stream.time_base = stream.codec_context.time_base = self._tick
        # Untagged, large videos are played with the BT.709 matrix, which shifts the colours.
        stream.codec_context.colorspace = Colorspace.ITU601
        stream.codec_context.color_range = ColorRange.MPEG
        return stream

    def _mux(self, packets: list[av.Packet]) -> None:
        for packet in packets:
            packet.duration = round(1 / (self._frame_rate * self._tick))  # or players cut the last frame
            self._container.mux(packet)


def _pad_to_even(image: Pixels) -> Pixels:
    """Players need 4:2:0 chroma, and that needs an even width and height."""
    extra_row, extra_column = image.shape[0] % 2, image.shape[1] % 2
    if not (extra_row or extra_column):
        return image
    return np.asarray(cv2.copyMakeBorder(image, 0, extra_row, 0, extra_column, cv2.BORDER_REPLICATE))
