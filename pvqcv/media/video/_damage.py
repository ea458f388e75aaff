"""Noticing that a video is damaged or cut off. FFmpeg itself just ends such a file early."""

import math
from fractions import Fraction

import av
from av.container import InputContainer

from ._pyav import as_fraction

_UNKNOWN_AVI_LENGTH = 1 << 30  # what FFmpeg declares when it writes to a pipe
_MAX_BOUNDARY_BYTES = 80
_MATROSKA_SLACK_SECONDS = 0.5  # its last packets need not say how long they are


def declared_frames(stream: av.VideoStream) -> int | None:
    return stream.frames if 0 < stream.frames < _UNKNOWN_AVI_LENGTH else None


class IntegrityCheck:
    """Compares what was read from a file with what its header declares."""

    def __init__(self, container: InputContainer, stream: av.VideoStream) -> None:
        self._container = container
        self._stream = stream
        self._is_avi = container.format.name == "avi"
        self._has_errors = False
        self._bytes_read = 0
        self.video_bytes = 0  # where the last packet of the video ends
        self._pictures = 0
        self._video_packets = 0
        self._video_end = 0.0  # seconds
        self._video_step = 0.0  # seconds, the longest from one packet to the next
        self._file_end = 0.0  # seconds, counting sound and subtitles too

    def record_error(self) -> None:
        self._has_errors = True

    def record_read_error(self) -> None:
        """A camera's saved MJPEG stream ends in a boundary, and FFmpeg fails to find a picture after it."""
        unread = (self._container.size or math.inf) - self._bytes_read
        self._has_errors |= not (self._container.format.name == "mpjpeg" and unread < _MAX_BOUNDARY_BYTES)

    def record_skipped(self) -> None:
        self._pictures += 1

    def record_picture(self, picture: av.VideoFrame) -> None:
        self._pictures += 1
        self._has_errors |= picture.is_corrupt

    def record_packet(self, packet: av.Packet) -> None:
        timestamp = packet.dts if packet.pts is None or self._is_avi else packet.pts
        end = float(((timestamp or 0) + (packet.duration or 0)) * as_fraction(packet.time_base))
        self._bytes_read = (packet.pos or 0) + packet.size
        self._file_end = max(self._file_end, end)
        if packet.stream_index == self._stream.index:
            if self._video_packets:
                self._video_step = max(self._video_step, end - self._video_end)
            self._video_packets += 1
            self.video_bytes = max(self.video_bytes, self._bytes_read)
            self._video_end = max(self._video_end, end)
            # MPEG-TS also marks the harmless seam between joined files. The decoder sees real damage.
            self._has_errors |= packet.is_corrupt and self._container.format.name != "mpegts"

    def error(self, frame_rate: Fraction) -> str | None:
        """What is wrong with the file, once all of it has been read."""
        if self._lacks_frames(frame_rate):
            return f"{self._stream.frames} frames are declared, but {self._pictures} could be read"
        if "matroska" in self._container.format.name:  # declares no frame count
            seconds = (self._container.duration or 0) / av.time_base
            if self._file_end < seconds - max(_MATROSKA_SLACK_SECONDS, 1.5 / frame_rate):
                return f"{seconds:.1f} s are declared, but it ends after {self._file_end:.1f} s"
        if not self._pictures:
            return "no frame could be read"
        if self._has_errors:
            return f"{self._pictures} frames were read, and others are missing or decoded with errors"
        return None

    def _lacks_frames(self, frame_rate: Fraction) -> bool:
        declared = declared_frames(self._stream)
        if declared is None or self._video_packets >= declared:
            return False
        # Whole files can fall short too: MP4 counts frames that were edited out, and AVI counts empty slots.
        # A cut-off file also ends before its time.
        time_base = as_fraction(self._stream.time_base)
        if self._is_avi:  # the last frame, too, may be followed by empty slots
            step = max(self._video_step, 1 / float(frame_rate))
            return self._video_end + step < (declared + 0.5) * time_base
        return self._video_end < (self._stream.duration or 0) * time_base - 0.75 / frame_rate
