"""A file that claims its disk space ahead of time.

A video is unplayable without the index that is written last. With room for the index always in hand,
a full disk shows while the video can still be finished.
"""

import os
from typing import BinaryIO


class ReservedFile:
    """Has what FFmpeg needs of a file. `stream` must be unbuffered, since FFmpeg also reads it by name."""

    def __init__(self, stream: BinaryIO) -> None:
        self.name = os.path.abspath(stream.name)
        self._stream = stream
        self._used = self._reserved = 0

    def reserve(self, size: int) -> None:
        """Grow to `size` bytes, or raise OSError. Writing zeros works where `fallocate` is missing."""
        position = self._stream.tell()
        self._reserved = self._stream.seek(max(self._reserved, self._used))
        try:
            while self._reserved < size:
                self._reserved += self._stream.write(bytes(size - self._reserved))
        finally:
            self._stream.seek(position)

    def trim(self) -> None:
        self._stream.truncate(self._used)

    def write(self, data: bytes) -> int:
        written = 0
        while written < len(data):
            written += self._stream.write(data[written:])
        self._used = max(self._used, self._stream.tell())
        return written

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            return self._stream.seek(self._used + offset)
        return self._stream.seek(offset, whence)

    def tell(self) -> int:
        return self._stream.tell()
