"""Video files. PyAV reads them, because `cv2.VideoCapture` cannot tell a damaged file from a finished one."""

import os
from collections.abc import Generator, Iterator
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
from av.container import InputContainer
from av.stream import Disposition
from av.video.reformatter import VideoReformatter

from ._frames import Frame, Pixels, Source
from ._video_damage import DamageCheck, declared_frames

_HIGHEST_REAL_RATE = 1000  # some files give their clock rate, such as 90000, as the frame rate
_ROTATIONS = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}


def read_video(path: str | os.PathLike[str]) -> Generator[Frame, None, None]:
    """Iterate over every frame of a video file, upright and with its true time.

    Iterating raises OSError if the file cannot be opened, and ValueError if it holds no video. A damaged
    or cut-off file gives the frames that can be decoded, and then raises ValueError.
    """
    return VideoFile(os.fspath(path), Path(Path(path).name)).frames()


class VideoFile(Source):
    path: Path

    def __init__(self, name: str, output_name: Path) -> None:
        super().__init__(name, output_name)
        self.path = Path(name)

    def frames(self) -> Generator[Frame, None, None]:
        with self._open() as container:
            stream = self._video_stream(container)
            self.frame_count = declared_frames(stream)
            if stream.guessed_rate and 0 < stream.guessed_rate <= _HIGHEST_REAL_RATE:
                self.frame_rate = stream.guessed_rate

            damage = DamageCheck(container, stream)
            clock = _Clock(stream.time_base, self.frame_rate)
            converter = VideoReformatter()
            for index, picture in enumerate(_decode(container, stream, damage)):
                # AVI stores no presentation times, and FFmpeg's guesses at them come out of order.
                stamp = picture.dts if container.format.name == "avi" else picture.pts
                yield Frame(_upright_bgr(picture, converter), index, clock.advance(stamp))
            if finding := damage.finding(self.frame_rate):
                raise ValueError(f"{self.name}: the video is damaged or incomplete: {finding}")

    def _open(self) -> InputContainer:
        if self.path.is_file() and self.path.stat().st_size == 0:
            raise ValueError(f"{self.name}: the file is empty")
        try:
            # Made absolute, a name with a colon cannot be taken for a URL.
            return av.open(str(self.path.absolute()), metadata_errors="replace")
        except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
            raise OSError(error.errno, error.strerror, self.name) from None
        except av.FFmpegError as error:
            raise ValueError(f"{self.name}: the file is damaged or incomplete, or not a video") from error

    def _video_stream(self, container: InputContainer) -> av.VideoStream:
        # FFmpeg also offers an album cover or a text file as video.
        streams = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
        if not streams or container.format.name == "tty":
            raise ValueError(f"{self.name}: the file holds no video")
        if streams[0].codec_context is None:
            raise ValueError(f"{self.name}: there is no decoder for this video's codec")
        return streams[0]


def _decode(
    container: InputContainer, stream: av.VideoStream, damage: DamageCheck
) -> Iterator[av.VideoFrame]:
    """Every picture that can be decoded. A bad packet is noted, and does not cost the ones after it."""
    for packet in _packets(container, stream, damage):
        try:
            pictures = stream.decode(packet)
        except av.FFmpegError:
            damage.note_error()
            continue
        for picture in pictures:
            damage.note_picture(picture)
            yield picture


def _packets(
    container: InputContainer, stream: av.VideoStream, damage: DamageCheck
) -> Iterator[av.Packet | None]:
    try:
        for packet in container.demux():
            if packet.size:
                damage.note_packet(packet)
                if packet.stream_index == stream.index:
                    yield packet
    except av.FFmpegError:
        damage.note_error()
    yield None  # asks the decoder for the pictures that it still holds


def _upright_bgr(picture: av.VideoFrame, converter: VideoReformatter) -> Pixels:
    image = converter.reformat(picture, format="bgr24").to_ndarray()
    if quarter_turns := round(picture.rotation / 90) % 4:
        return np.asarray(cv2.rotate(image, _ROTATIONS[quarter_turns]), dtype=np.uint8)
    if picture.format.name == "bgr24":  # unconverted, it is memory that the decoder builds later frames on
        image = image.copy()
    return np.ascontiguousarray(image, dtype=np.uint8)


class _Clock:
    """Turns time stamps into rising seconds from 0. A missing or backward stamp counts as one frame."""

    def __init__(self, time_base: Fraction | None, frame_rate: Fraction) -> None:
        self._time_base = time_base
        self._interval = 1 / frame_rate
        self._time = -self._interval
        self._stamp: int | None = None

    def advance(self, stamp: int | None) -> float:
        if self._time_base and stamp is not None and self._stamp is not None and stamp > self._stamp:
            self._time += (stamp - self._stamp) * self._time_base
        else:
            self._time += self._interval
        self._stamp = stamp
        return float(self._time)
