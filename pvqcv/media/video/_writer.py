"""Writing H.264 video that common players accept."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np
from av.container import OutputContainer
from av.video.reformatter import ColorRange, Colorspace

from pvqcv.core._internal import atomic_writer

from .._frames import Pixels
from .._read_options import check_frame_rate, check_pixel_aspect
from .._suffixes import VIDEO_OUTPUT_FORMATS
from ._reserved_file import ReservedFile

_TICK = Fraction(1, 90_000)
# "zerolatency" keeps no frames for look-ahead, which is most of an encoder's memory.
_ENCODER_OPTIONS = {"preset": "ultrafast", "tune": "zerolatency", "crf": "23"}
# More than any of the containers needs beside the pictures.
_HEADER_BYTES, _BYTES_PER_FRAME = 8192, 128
# MP4 holds a pause of 31 bits of ticks, and FFmpeg fills at most 60,000 empty slots of an AVI.
_MAX_PAUSE_SECONDS, _MAX_AVI_PAUSE = 3600, 50_000


@contextmanager
def video_writer(
    path: str | os.PathLike[str], frame_rate: float | Fraction, pixel_aspect: float = 1.0
) -> Iterator["VideoEncoder"]:
    """Write an H.264 video that common players accept, in a ``with`` block.

    The file appears once the block ends without an error. Until then, an earlier file of that name stays.

    Parameters
    ----------
    path : str or path-like
        Ends in .mp4, .mov, .mkv or .avi, which chooses the container.
    frame_rate : float or Fraction
        Frames a second. It spaces the frames that are written without a time.
    pixel_aspect : float
        A pixel's width over its height, from 0.25 to 4.

    Yields
    ------
    video
        ``video.write(image, time=None)`` adds a (height, width, 3) BGR uint8 array, `time` seconds from
        the start or else one frame after the last. An odd side is padded by a pixel, and later frames are
        fitted into the size of the first. A pause is cut to an hour, or in AVI to 50,000 frames if
        that is less.

    Raises
    ------
    ValueError
        For another suffix, a number out of range, an image of another type or shape, or no frame at all.
    OSError
        If the file cannot be written. If the disk fills, the frames that fitted are kept as a valid video.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> from pvqcv.media import read_video, video_writer
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fade.mp4")
    ...     with video_writer(path, frame_rate=10) as video:
    ...         for grey in (0, 100, 200):
    ...             video.write(np.full((48, 64, 3), grey, np.uint8))
    ...     [(frame.time, frame.image.shape) for frame in read_video(path)]
    [(0.0, (48, 64, 3)), (0.1, (48, 64, 3)), (0.2, (48, 64, 3))]
    """
    path = Path(path)
    container_format = VIDEO_OUTPUT_FORMATS.get(path.suffix.lower())
    if container_format is None:
        raise ValueError(f"{path}: a video must end in one of {', '.join(VIDEO_OUTPUT_FORMATS)}")
    check_frame_rate("frame_rate", float(frame_rate))
    check_pixel_aspect(pixel_aspect)
    if not isinstance(frame_rate, Fraction):
        frame_rate = Fraction(float(frame_rate)).limit_denominator(100_000)
    options = {"movflags": "+faststart"} if container_format in ("mp4", "mov") else {}
    no_room = None
    with atomic_writer(path) as partial:
        stream: Any = partial
        file = ReservedFile(stream.raw) if Path(partial.name).is_file() else None  # else a pipe or a device
        container = av.open(file or stream.raw, "w", container_format, options=options)
        try:
            encoder = VideoEncoder(container, frame_rate, pixel_aspect, file)
            try:
                yield encoder
                encoder.finish()
            except _NoRoomError as error:
                if not encoder.frames:
                    raise
                no_room = OSError(error.errno, f"{error.strerror}; {encoder.frames} frames were kept", path)
            container.close()
        except av.FFmpegError as error:
            raise OSError(f"{path}: cannot write the video: {error.strerror}") from error
        finally:
            with suppress(av.FFmpegError, OSError):  # would hide the error that brought us here
                container.close()
        if file:
            file.trim()
    if no_room:
        raise no_room


class _NoRoomError(OSError):
    """The next frame does not fit, but the video can be finished without it."""


class VideoEncoder:
    def __init__(
        self, container: OutputContainer, frame_rate: Fraction, pixel_aspect: float, file: ReservedFile | None
    ) -> None:
        self.frames = 0
        self._container = container
        self._pixel_aspect = Fraction(pixel_aspect).limit_denominator(1000)
        self._file = file
        self._picture_bytes = 0
        self._frame_rate = frame_rate
        # AVI has no time stamps, only one slot for each frame.
        self._tick = 1 / frame_rate if container.format.name == "avi" else _TICK
        self._stream: av.VideoStream | None = None
        self._last_timestamp = -1
        self._last_time = -1 / float(frame_rate)
        self._max_pause = math.ceil(_MAX_PAUSE_SECONDS / self._tick)
        if self._tick is not _TICK:
            self._max_pause = min(self._max_pause, _MAX_AVI_PAUSE)
        self._ticks_cut = 0

    def write(self, image: Pixels, time: float | None = None) -> None:
        """Add a BGR frame at `time` seconds. Later frames are fitted into the size of the first."""
        image = np.asarray(image)
        if image.dtype != np.uint8 or image.ndim != 3 or image.shape[2] != 3 or not image.size:
            raise ValueError(f"image must be (height, width, 3) uint8; got {image.dtype} of {image.shape}")
        timestamp = self._timestamp(time)
        image = _pad_to_even(image)
        if self._stream is None:
            self._stream = self._add_stream(width=image.shape[1], height=image.shape[0])
        codec = self._stream.codec_context
        if image.shape[:2] != (codec.height, codec.width):
            image = _fit(image, codec.height, codec.width)
        # OpenCV converts several times faster than FFmpeg, with the BT.601 matrix and limited range.
        planes = np.asarray(cv2.cvtColor(image, cv2.COLOR_BGR2YUV_I420), dtype=np.uint8)
        picture = av.VideoFrame.from_ndarray(planes, "yuv420p")
        picture.pts, picture.time_base = timestamp, self._tick
        self._mux(self._stream.encode(picture))

    def finish(self) -> None:
        if self._stream is None:
            raise ValueError("a video needs at least one frame")
        self._mux(self._stream.encode(None))

    def _timestamp(self, time: float | None) -> int:
        if time is not None and not math.isfinite(time):
            raise ValueError(f"time must be a finite number of seconds; got {time}")
        self._last_time = self._last_time + 1 / self._frame_rate if time is None else time
        step = max(1, round(self._last_time / self._tick) - self._ticks_cut - self._last_timestamp)
        self._ticks_cut += max(0, step - self._max_pause)
        self._last_timestamp += min(step, self._max_pause)
        return self._last_timestamp

    def _add_stream(self, width: int, height: int) -> av.VideoStream:
        stream = self._container.add_stream("libx264", rate=self._frame_rate, options=_ENCODER_OPTIONS)
        assert isinstance(stream, av.VideoStream)
        codec = stream.codec_context
        codec.width, codec.height, codec.pix_fmt = width, height, "yuv420p"
        stream.time_base = codec.time_base = self._tick
        codec.sample_aspect_ratio = self._pixel_aspect
        # Untagged, large videos are played with the BT.709 matrix, which shifts the colours.
        codec.colorspace = Colorspace.ITU601
        codec.color_range = ColorRange.MPEG
        return stream

    def _mux(self, packets: list[av.Packet]) -> None:
        for packet in packets:
            # Without a duration, players cut the last frame.
            packet.duration = min(round(1 / (self._frame_rate * self._tick)), self._max_pause)
            self._reserve(packet.size)
            self._container.mux(packet)
            self.frames += 1

    def _reserve(self, picture_bytes: int) -> None:
        self._picture_bytes += picture_bytes
        slots = 1 + (self.frames if self._tick is _TICK else self._last_timestamp)
        try:
            if self._file:
                self._file.reserve(_HEADER_BYTES + slots * _BYTES_PER_FRAME + self._picture_bytes)
        except OSError as error:
            raise _NoRoomError(error.errno, error.strerror) from error


def _fit(image: Pixels, height: int, width: int) -> Pixels:
    """Scale the image into the middle of a black picture, keeping its shape."""
    zoom = min(height / image.shape[0], width / image.shape[1])
    rows, columns = (max(1, round(side * zoom)) for side in image.shape[:2])
    top, left = (height - rows) // 2, (width - columns) // 2
    canvas = np.zeros((height, width, 3), np.uint8)
    canvas[top : top + rows, left : left + columns] = cv2.resize(image, (columns, rows))
    return canvas


def _pad_to_even(image: Pixels) -> Pixels:
    """Players need 4:2:0 chroma, and that needs an even width and height."""
    extra_row, extra_column = image.shape[0] % 2, image.shape[1] % 2
    if not (extra_row or extra_column):
        return image
    return np.asarray(cv2.copyMakeBorder(image, 0, extra_row, 0, extra_column, cv2.BORDER_REPLICATE))
