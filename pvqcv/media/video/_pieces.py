"""Files that were joined end to end. FFmpeg stays with the first one's track and codec."""

import mmap
import re
from pathlib import Path
from typing import Protocol

_PACKET = 188  # bytes, in a transport stream
# The start of a packet with the list of programmes (table 0), or with one programme's tracks (table 2).
_TABLE = re.compile(rb"G(?:[\x40\x60]\0[\x10-\x1f]\0\0|[\x40-\x7f].[\x10-\x1f]\0\x02)\xb0", re.DOTALL)
_VIDEO_TYPES = (0x01, 0x02, 0x10, 0x1B, 0x24, 0x33)  # MPEG-1, 2 and 4, and H.264, H.265 and H.266
# By FFmpeg's name for a format: how a file of it begins, and how many bytes come before that.
_STARTS = {"mpeg": (b"\0\0\x01\xba", 0), "flv": (b"FLV\x01", 0), "mov": (b"ftyp", 4)}


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Programmes:
    """A transport stream that seems to end wherever its video track is replaced, until `go_on`."""

    def __init__(self, stream: Readable) -> None:
        self._stream, self._buffer = stream, bytearray()
        self._checked = 0  # bytes of the buffer that belong to this piece
        self._tracks: dict[bytes, list[bytes]] = {}  # by programme
        self._first_list = self._latest_list = b""
        self._has_ended = self._is_at_seam = False

    def read(self, size: int) -> bytes:
        while not (self._checked or self._is_at_seam or (self._has_ended and not self._buffer)):
            more = self._stream.read(1 << 16)
            self._buffer += more
            self._has_ended = not more
            self._check()
        data = bytes(self._buffer[: min(size, self._checked)])
        del self._buffer[: len(data)]
        self._checked -= len(data)
        return data

    def go_on(self) -> bool:
        """Whether there is another piece."""
        while self.read(1 << 16):
            pass
        if not self._is_at_seam:
            return False
        self._buffer[:0] = self._latest_list
        self._tracks, self._first_list, self._is_at_seam = {}, b"", False
        return True

    def _check(self) -> None:
        end = len(self._buffer) if self._has_ended else max(len(self._buffer) - _PACKET + 1, 0)
        for table in _TABLE.finditer(data := bytes(self._buffer)):
            if table.start() < end and self._is_seam(data[table.start() : table.start() + _PACKET]):
                end, self._is_at_seam = table.start(), True
                break
        self._checked = end

    def _is_seam(self, packet: bytes) -> bool:
        if packet[5] == 0:
            self._first_list, self._latest_list = self._first_list or packet, packet
            return False
        if not (tracks := _video_tracks(packet)):
            return False
        programme = packet[1:3] + packet[8:10]
        if self._tracks and programme not in self._tracks and self._latest_list[13:] != self._first_list[13:]:
            return True
        return self._tracks.setdefault(programme, tracks) != tracks


def _video_tracks(packet: bytes) -> list[bytes]:
    """The codec and number of each, from a programme's table."""
    end, tracks = min(4 + int.from_bytes(packet[7:8]), len(packet)), []
    place = 17 + (int.from_bytes(packet[15:17]) & 0xFFF)
    while place + 5 <= end:
        if packet[place] in _VIDEO_TYPES:
            tracks.append(packet[place : place + 3])
        place += 5 + (int.from_bytes(packet[place + 3 : place + 5]) & 0xFFF)
    return tracks


def next_start(path: Path, format_name: str, after: int) -> int | None:
    """Where another file of this format may begin, behind that many bytes."""
    if (known := _STARTS.get(format_name.partition(",")[0])) is None or not path.is_file():
        return None
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        place = content.find(known[0], after + known[1])
    return None if place < 0 else place - known[1]
