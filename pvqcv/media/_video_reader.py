"""Video files. PyAV reads them, because `cv2.VideoCapture` cannot tell a damaged file from a finished one."""

import math
import os
import time
from collections.abc import Generator, Iterator
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.stream import Disposition
from av.video.reformatter import VideoReformatter

from ._frames import Frame, Pixels, Reading, Source
from ._pyav import as_fraction, open_input
from ._size_change import SizeChangeDetector
from ._urls import is_url, without_secrets
from ._video_damage import IntegrityCheck, declared_frames
from ._video_geometry import geometry_of

# Some files give their clock rate, such as 1000 or 180000, as the frame rate.
_LOWEST_CLOCK_RATE = 1000
_SHORTEST_REAL_INTERVAL = Fraction(1, 20_000)


def read_video(path: str | os.PathLike[str]) -> Generator[Frame, None, None]:
    """Iterate over every frame of a video file, upright and with its true time.

    Parameters
    ----------
    path : str or path-like
        A file in any format that FFmpeg reads. `read_stream` reads URLs.

    Yields
    ------
    Frame

    Raises
    ------
    OSError
        While iterating, if the file cannot be opened.
    ValueError
        While iterating, if it holds no video, or frames of more than 160 megapixels. A damaged or
        cut-off file first gives the frames that can be decoded.
    """
    name = os.fspath(path)
    if is_url(name):
        raise ValueError(f"{without_secrets(name)} is not a file; read_stream reads URLs")
    return VideoFile(name, Path(Path(name).name)).frames(Reading())


class VideoFile(Source):
    path: Path

    def __init__(self, name: str, output_name: Path) -> None:
        super().__init__(name, output_name)
        self.path = Path(name).absolute()  # so a name with a colon cannot be taken for a URL

    def frames(self, reading: Reading) -> Generator[Frame, None, None]:
        with self._open() as container:
            yield from decode_video(container, self, reading)

    def _open(self) -> InputContainer:
        if self.path.is_file() and self.path.stat().st_size == 0:
            raise ValueError(f"{self.name}: the file is empty")
        try:
            return open_input(str(self.path))
        except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
            raise OSError(error.errno, error.strerror, self.name) from None
        except av.FFmpegError as error:
            raise ValueError(f"{self.name}: the file is damaged or incomplete, or not a video") from error


def decode_video(container: InputContainer, source: Source, reading: Reading) -> Generator[Frame, None, None]:
    """Give the frames of an open file or stream, and tell `source` their number and rate."""
    stream = _video_stream(container, source.name)
    reading.admit(source.name, stream.codec_context.height, stream.codec_context.width)
    source.frame_count = None if source.is_live else declared_frames(stream)
    rates = map(as_fraction, (stream.guessed_rate, stream.average_rate))
    source.frame_rate = next((r for r in rates if 0 < r < _LOWEST_CLOCK_RATE), source.frame_rate)

    integrity = IntegrityCheck(container, stream)
    timeline = _Timeline(as_fraction(stream.time_base), source.frame_rate)
    converter = VideoReformatter()
    layout = None
    patience = reading.options.timeout if source.is_live else math.inf
    for index, picture in enumerate(_decode(container, stream, integrity, patience)):
        if layout != (layout := (picture.height, picture.width, picture.rotation)):
            reading.admit(source.name, picture.height, picture.width)
            # The container's ratio overrules the codec's, but describes only the start.
            aspect = (stream.codec_context if index else stream).sample_aspect_ratio
            geometry = geometry_of(picture, as_fraction(aspect))
        # AVI stores no presentation times, and FFmpeg's guesses at them come out of order.
        timestamp = picture.dts if container.format.name == "avi" else picture.pts
        image = geometry.upright(_bgr(picture, converter))
        yield Frame(image, index, timeline.advance(timestamp), geometry.pixel_aspect)
    if not source.is_live and (error := integrity.error(source.frame_rate)):
        raise ValueError(f"{source.name}: the video is damaged or incomplete: {error}")


def _video_stream(container: InputContainer, name: str) -> av.VideoStream:
    # FFmpeg also offers an album cover or a text file as video.
    streams = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
    if not streams or container.format.name == "tty":
        raise ValueError(f"{name}: the file holds no video")
    if streams[0].codec_context is None:
        raise ValueError(f"{name}: there is no decoder for this video's codec")
    return streams[0]


def _decode(
    container: InputContainer, stream: av.VideoStream, integrity: IntegrityCheck, patience: float
) -> Iterator[av.VideoFrame]:
    """Every picture that can be decoded. A bad packet is noted, and does not cost the ones after it."""
    deadline = time.monotonic() + patience
    sizes = SizeChangeDetector(stream)
    for packet in _packets(container, integrity):
        if time.monotonic() > deadline:  # a stream's sound can go on without its pictures
            raise TimeoutError(f"no frame came for {patience:g} s")
        if packet is not None and packet.stream_index != stream.index:
            continue
        pictures = []
        try:
            if packet is not None and sizes.size_changes(packet):
                pictures += stream.decode(None)  # those that it holds for reordering
                stream.codec_context.flush_buffers()
            pictures += stream.decode(packet)
        except av.FFmpegError:
            integrity.record_error()
        for picture in pictures:
            integrity.record_picture(picture)
            yield picture
            deadline = time.monotonic() + patience


def _packets(container: InputContainer, integrity: IntegrityCheck) -> Iterator[av.Packet | None]:
    try:
        for packet in container.demux():
            if packet.size:
                integrity.record_packet(packet)
                yield packet
    except av.FFmpegError:
        integrity.record_error()
    yield None  # asks the decoder for the pictures that it still holds


def _bgr(picture: av.VideoFrame, converter: VideoReformatter) -> Pixels:
    image = converter.reformat(picture, format="bgr24").to_ndarray()
    if picture.format.name == "bgr24":  # unconverted, it is memory that the decoder builds later frames on
        image = image.copy()
    return np.ascontiguousarray(image, dtype=np.uint8)


class _Timeline:
    """Turns time stamps into rising seconds from 0. A missing or senseless step counts as one frame."""

    def __init__(self, time_base: Fraction, frame_rate: Fraction) -> None:
        self._time_base = time_base
        self._interval = 1 / frame_rate
        self._time = -self._interval
        self._timestamp: int | None = None

    def advance(self, timestamp: int | None) -> float:
        step = Fraction(0)
        if self._time_base and timestamp is not None and self._timestamp is not None:
            step = (timestamp - self._timestamp) * self._time_base
        self._time += step if step >= _SHORTEST_REAL_INTERVAL else self._interval
        self._timestamp = timestamp
        return float(self._time)
