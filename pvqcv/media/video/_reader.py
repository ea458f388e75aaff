"""Video files. PyAV reads them, because `cv2.VideoCapture` cannot tell a damaged file from a finished one."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import av
from av.container import InputContainer
from av.stream import Disposition

from .._frames import Frame, Reading, Source, lazy_frame, retimed
from .._signatures import HEADER_BYTES, is_transport_stream
from ._damage import IntegrityCheck, declared_frames
from ._geometry import geometry_of
from ._pieces import Programmes, next_start
from ._pixels import BgrConverter, yuv_planes
from ._pyav import as_fraction, open_input
from ._size_change import SizeChangeDetector
from ._skipping import FrameSkipper
from ._timing import PresentationOrder, Stamped, Timeline, frame_rate, is_rate_guessed

Frames = Generator[Frame, None, Any]

_DEFAULT_TRACK_BONUS = 5_000_000  # pixels, as in ffmpeg's own choice
# These have no list of tracks, and FFmpeg looks for one in the first seconds only. It buffers what it reads.
_HEADERLESS = ("flv", "mpeg", "mpegts", "dhav")
_LONG_PROBE = {"probesize": str(64 << 20), "analyzeduration": str(3600 * av.time_base)}


class VideoFile(Source):
    path: Path

    def __init__(self, name: str, output_name: Path) -> None:
        super().__init__(name, output_name)
        self.path = Path(name).absolute()  # so a name with a colon cannot be taken for a URL

    def frames(self, reading: Reading) -> Generator[Frame, None, None]:
        return one_after_another(self._pieces(reading), self)

    def _pieces(self, reading: Reading) -> Generator[Frames, None, None]:
        if self.path.is_file():
            with self.path.open("rb") as file:
                if not (header := file.read(HEADER_BYTES)):
                    raise ValueError(f"{self.name}: the file is empty")
                if is_transport_stream(header):
                    yield from self._programmes(file, reading)
                    return
        self._next_start: int | None = 0
        while (start := self._next_start) is not None:
            self._next_start = None
            yield self._piece(start, reading)

    def _programmes(self, file: BinaryIO, reading: Reading) -> Generator[Frames, None, None]:
        programmes = Programmes(file)

        def opened(options: dict[str, str]) -> InputContainer:
            nonlocal programmes
            file.seek(0)
            return open_input(programmes := Programmes(file), format="mpegts", options=options)

        yield from decode_programmes(self._open(opened), programmes, self, reading)

    def _piece(self, start: int, reading: Reading) -> Frames:
        url = f"subfile,,start,{start},end,0,,:{self.path}" if start else str(self.path)
        try:
            container = self._open(lambda options: open_input(url, options=options))
        except ValueError:
            if start:  # it only looked like another file
                return
            raise
        with container:
            if not start or _has_video(container):
                end = yield from decode_video(container, self, reading)
                self._next_start = next_start(self.path, container.format.name, start + max(end, 1))

    def _open(self, opened: Callable[[dict[str, str]], InputContainer]) -> InputContainer:
        try:
            container = opened({})
            if container.format.name in _HEADERLESS and self.path.is_file() and not _has_video(container):
                container.close()
                container = opened(_LONG_PROBE)
            return container
        except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
            raise OSError(error.errno, error.strerror, self.name) from None
        except av.FFmpegError as error:
            raise ValueError(f"{self.name}: the file is damaged or incomplete, or not a video") from error


def decode_programmes(
    first: InputContainer, programmes: Programmes, source: Source, reading: Reading
) -> Generator[Frames, None, None]:
    """The frames of each piece of a transport stream, of which the first is open."""
    with first:
        yield decode_video(first, source, reading)
    while programmes.go_on():
        with open_input(programmes, format="mpegts") as container:
            yield decode_video(container, source, reading)


def one_after_another(pieces: Generator[Frames, None, None], source: Source) -> Generator[Frame, None, None]:
    """Frame numbers and times run on. A damaged piece does not cost the ones after it."""
    errors, last = [], None
    with closing(pieces):
        for piece in pieces:
            index, seconds = (last.index + 1, last.time + float(1 / source.frame_rate)) if last else (0, 0.0)
            try:
                with closing(piece):
                    for frame in piece:
                        yield (
                            last := retimed(frame, index + frame.index, seconds + frame.time)
                            if index
                            else frame
                        )
            except ValueError as error:
                errors.append(error)
    if errors:
        raise errors[0]


def _has_video(container: InputContainer) -> bool:
    return any(stream.codec_context and stream.codec_context.width for stream in container.streams.video)


def decode_video(container: InputContainer, source: Source, reading: Reading) -> Frames:
    """Give the frames of an open file or stream, and tell `source` their number and rate.

    Returns how many bytes lie before the video's end.
    """
    stream = main_stream(container, source.name)
    reading.admit(source.name, stream.codec_context.height, stream.codec_context.width)
    source.frame_count = None if source.is_live else declared_frames(stream)
    source.frame_rate = rate = frame_rate(stream, default=source.frame_rate)

    integrity = IntegrityCheck(container, stream)
    timeline = Timeline(stream, rate, source.is_live, lambda text: reading.notify(f"{source.name}: {text}"))
    if not source.is_live:
        source.is_rate_guessed, source.longest_pause = is_rate_guessed(stream), timeline.longest_pause
    converter, time_base = BgrConverter(), as_fraction(stream.time_base)
    size, rotation = (0, 0), 0
    timeout = reading.options.timeout if source.is_live else math.inf
    # A live source numbers its frames on across reconnections, so `every` is out of step with ours.
    thinning = reading.thinning._replace(every=1) if source.is_live else reading.thinning
    skipper = FrameSkipper(stream, thinning, float(rate), reading.options.fps or float(rate))
    pictures = timeline.timed(_decode(container, stream, integrity, skipper, timeout))
    for index, (picture, seconds) in enumerate(pictures):
        if picture is None:
            continue
        # A rotation inside the stream comes with one picture, and holds for those after it.
        if size != (picture.height, picture.width) or picture.rotation not in (0, rotation):
            size, rotation = (picture.height, picture.width), picture.rotation
            reading.admit(source.name, *size)
            # The container's ratio overrules the codec's, but describes only the start.
            aspect = (stream.codec_context if index else stream).sample_aspect_ratio
            geometry = geometry_of(picture, as_fraction(aspect))
        source.timestamp = seconds if picture.pts is None else float(picture.pts * time_base)
        if geometry.is_identity and (planes := yuv_planes(picture)):
            yield lazy_frame(planes, partial(converter.convert, picture), index, seconds)
        else:
            yield Frame(geometry.upright(converter.convert(picture)), index, seconds, geometry.pixel_aspect)
    if not source.is_live and (error := integrity.error(rate)):
        raise ValueError(f"{source.name}: the video is damaged or incomplete: {error}")
    return integrity.video_bytes


def main_stream(container: InputContainer, name: str) -> av.VideoStream:
    """The track that ffmpeg picks: the one marked as default, or else the largest."""
    # FFmpeg also offers an album cover or a text file as video.
    streams = [s for s in container.streams.video if not s.disposition & Disposition.attached_pic]
    if not streams or container.format.name == "tty":
        raise ValueError(f"{name}: the file holds no video")
    streams = [stream for stream in streams if stream.codec_context is not None]
    if not streams:
        raise ValueError(f"{name}: there is no decoder for this video's codec")

    def rank(stream: av.VideoStream) -> tuple[bool, int]:
        is_poster = stream.frames == 1 or bool(stream.disposition & Disposition.timed_thumbnails)
        bonus = _DEFAULT_TRACK_BONUS if stream.disposition & Disposition.default else 0
        area = stream.codec_context.height * stream.codec_context.width
        return area > 0 and not is_poster, area + bonus

    return max(streams, key=rank)


def _decode(
    container: InputContainer,
    stream: av.VideoStream,
    integrity: IntegrityCheck,
    skipper: FrameSkipper,
    timeout: float,
) -> Iterator[Stamped]:
    """Every picture that can be decoded, or None for a skipped one, with its timestamp.

    A bad packet does not cost the ones after it.
    """
    deadline = time.monotonic() + timeout
    sizes = SizeChangeDetector(stream)
    order = PresentationOrder(container)
    for packet in _packets(container, integrity):
        if time.monotonic() > deadline:  # a stream's sound can go on without its pictures
            raise TimeoutError(f"no frame came for {timeout:g} s")
        if packet is not None and packet.stream_index != stream.index:
            continue
        pictures = []
        try:
            if packet is not None:
                order.add(packet)
                skipper.prepare_for(packet, not order.uses_dts)
                if sizes.size_changes(packet):
                    pictures += stream.decode(None)  # those that it holds for reordering
                    stream.codec_context.flush_buffers()
            pictures += stream.decode(packet)
        except av.FFmpegError:
            integrity.record_error()
        for picture in pictures:
            for timestamp in skipper.skipped_before(picture):
                integrity.record_skipped()
                yield None, timestamp
            integrity.record_picture(picture)
            yield picture, order.timestamp(picture)
            deadline = time.monotonic() + timeout


def _packets(container: InputContainer, integrity: IntegrityCheck) -> Iterator[av.Packet | None]:
    try:
        for packet in container.demux():
            if packet.size:
                integrity.record_packet(packet)
                yield packet
    except av.FFmpegError:
        integrity.record_read_error()
    except IndexError:  # PyAV 18, after the last packet, if a track began in mid-file
        pass
    yield None  # asks the decoder for the pictures that it still holds
