"""What a video file says of its place in time, without being decoded."""

from contextlib import suppress
from datetime import datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

import av

from ..video._pyav import as_fraction, open_input
from ..video._reader import VideoFile, main_stream
from ..video._timing import frame_rate
from ._start_time import start_time

UNREADABLE = av.FFmpegError, ValueError, OSError, IndexError, OverflowError
_WITH_HEADER = (".mp4", ".mov")  # so FFmpeg need not study the packets, or decode one
_HEADER_ALONE = {"probesize": "32", "skip_frame": "all"}


class Header(NamedTuple):
    start: datetime | None = None
    clock: float = 0.0  # the first timestamp, in seconds
    duration: float = 0.0
    size: tuple[int, int] = (0, 0)


def read_header(video: VideoFile, fps: float | None, needs_duration: bool) -> Header:
    """An empty one for a file that cannot be read, which fails in its turn."""
    options = _HEADER_ALONE if video.path.suffix.lower() in _WITH_HEADER else {}
    with suppress(*UNREADABLE), open_input(str(video.path), options=options) as container:
        stream, tags = main_stream(container, video.name), dict(container.metadata)
        tick, rate = as_fraction(stream.time_base), frame_rate(stream, Fraction(25))
        clock = float((stream.start_time or 0) * tick)
        duration = float((stream.duration or 0) * tick) or (container.duration or 0) / av.time_base
        if needs_duration and not duration:
            duration = float(sum(bool(packet.size) for packet in container.demux(stream)) / rate)
        if container.format.name == "dhav":  # Dahua's timestamps are the recorder's local time
            tags["date"] = str(datetime(1970, 1, 1) + timedelta(seconds=clock))
        start = start_time(video.path, stream.metadata | tags, duration)
        size = stream.codec_context.width, stream.codec_context.height
        return Header(start, clock, duration * float(rate / (fps or rate)), size)
    return Header()
