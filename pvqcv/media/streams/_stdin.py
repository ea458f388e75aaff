"""Standard input: a stream of video, or one whole file."""

import os
import re
import shutil
import sys
import tempfile
import weakref
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import BinaryIO, cast

import av

from .._files import file_source
from .._frames import Frame, Reading, Source
from .._signatures import HEADER_BYTES, is_transport_stream
from .._threads import interruptible
from ..video._pieces import Programmes
from ..video._pyav import open_input
from ..video._reader import decode_programmes, decode_video, one_after_another

_IMAGE_START = re.compile(rb"\xff\xd8\xff|\x89PNG|BM|P[1-6]\s|II[*+]\0|MM\0[*+]|GIF8|RIFF....WEBP", re.DOTALL)
_SIGNATURE_BYTES = 12
_MAX_LOOK_AHEAD = 256 << 20  # bytes


class StandardInput(Source):
    """Gives every frame, as a pipe waits for its reader.

    Unlike other sources it reads as it is made, since the outputs depend on whether it is a still.
    """

    is_live = True  # until it is read: it may never end, and cannot be resumed or sent to a worker

    reads_once = True

    def __init__(self) -> None:
        super().__init__("-", Path("stdin"))
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("- is standard input, but nothing is piped into it")
        # A thread that is blocked in a buffered read would make Python abort as it exits.
        self._pipe = _Pipe(getattr(sys.stdin.buffer, "raw", sys.stdin.buffer))
        self.path = _redirected_file()
        self._file: Source | None = None
        if self.path is not None or _needs_seeking(self._pipe):
            self._file = file_source(str(self.path or self._spool()), self.output_name)
            self._file.name = self.name
            self.is_still = self._file.is_still

    def frames(self, reading: Reading) -> Generator[Frame, None, None]:
        self.is_live = False
        if self._file is None:
            yield from interruptible(self._decode(reading), reading.stop)
            return
        with closing(self._file.frames(reading)) as frames:
            for frame in frames:
                self.frame_count, self.frame_rate = self._file.frame_count, self._file.frame_rate
                self.is_rate_guessed = self._file.is_rate_guessed
                yield frame

    def _decode(self, reading: Reading) -> Generator[Frame, None, None]:
        if not self._pipe.peek(1):
            raise ValueError(f"{self.name}: standard input is empty")
        programmes = Programmes(self._pipe) if is_transport_stream(self._pipe.peek(HEADER_BYTES)) else None
        try:
            container = open_input(programmes or self._pipe)
        except av.FFmpegError as error:
            raise ValueError(f"{self.name}: standard input is damaged, or not an image or a video") from error
        with container:
            if programmes:
                yield from one_after_another(decode_programmes(container, programmes, self, reading), self)
            else:
                yield from decode_video(container, self, reading)

    def _spool(self) -> Path:
        folder = tempfile.mkdtemp(prefix="pvqcv-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        with open(path := Path(folder, "stdin"), "wb") as file:
            shutil.copyfileobj(cast(BinaryIO, self._pipe), file)
        return path


class _Pipe:
    """A pipe that can be looked into."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.ahead = bytearray()

    def read_ahead(self) -> bool:
        """False at the end, or when too much is held."""
        more = self._stream.read(1 << 16) if len(self.ahead) < _MAX_LOOK_AHEAD else b""
        self.ahead += more
        return bool(more)

    def peek(self, size: int, offset: int = 0) -> bytes:
        while len(self.ahead) < offset + size and self.read_ahead():
            pass
        return bytes(self.ahead[offset : offset + size])

    def read(self, size: int) -> bytes:
        if not self.ahead:
            return self._stream.read(size)
        data = bytes(self.ahead[:size])
        del self.ahead[:size]
        return data


def _redirected_file() -> Path | None:
    """The file in `pvqcv detect - < FILE`, which needs no copy."""
    try:
        path = Path(f"/dev/fd/{sys.stdin.fileno()}").resolve()
        return path if path.is_file() and os.lseek(sys.stdin.fileno(), 0, os.SEEK_CUR) == 0 else None
    except (OSError, ValueError):
        return None


def _needs_seeking(pipe: _Pipe) -> bool:
    """True of one image, and of an MP4 whose index is at its end."""
    start = pipe.peek(_SIGNATURE_BYTES)
    if start[4:8] == b"ftyp":
        return not _index_comes_first(pipe)
    return _IMAGE_START.match(start) is not None and not _is_run_of_images(pipe, start)


def _index_comes_first(pipe: _Pipe) -> bool:
    offset = 0
    while (box := pipe.peek(8, offset))[4:] not in (b"moov", b"mdat", b""):
        if (size := int.from_bytes(box[:4])) < 8:
            break
        offset += size
    return box[4:] == b"moov"


def _is_run_of_images(pipe: _Pipe, start: bytes) -> bool:
    """A JPEG can hold a thumbnail and a gain map that start as it does, so it takes more to tell."""
    needed = 4 if start.startswith(b"\xff\xd8") else 2
    found, offset = 0, 0
    while found < needed:
        if (position := pipe.ahead.find(start, offset)) >= 0:
            found, offset = found + 1, position + 1
            continue
        offset = max(offset, len(pipe.ahead) - len(start))
        if not pipe.read_ahead():
            return False
    return True
