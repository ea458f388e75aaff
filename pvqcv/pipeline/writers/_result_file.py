"""Text files that grow record by record, and are valid after each one, even when the disk fills."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Generic, Self

from ._records import Format, Item

STANDARD_OUTPUT = "-"


@contextmanager
def result_file(path: str, form: Format[Item], append: bool = False) -> Iterator["ResultFile[Item]"]:
    """Open a file, or standard output. An earlier run's results stay until there is a record to write."""
    if path == STANDARD_OUTPUT:
        sys.stdout.flush()
        unbuffered = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
        with ResultFile(unbuffered, "standard output", form, replace=False) as file:
            yield file
        return
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with (
        open(path, "wb", buffering=0, opener=_open_without_truncating) as stream,
        ResultFile(stream, path, form, replace=not append) as file,
    ):
        if append:
            stream.seek(0, os.SEEK_END)
        yield file


def _open_without_truncating(path: str, flags: int) -> int:
    return os.open(path, flags & ~os.O_TRUNC, 0o666)


class ResultFile(Generic[Item]):
    def __init__(self, stream: BinaryIO, name: str, form: Format[Item], replace: bool) -> None:
        self._stream, self._name, self._form = stream, name, form
        self._is_on_disk = _is_on_disk(stream)
        self._replace = replace and self._is_on_disk
        # A file of our own always ends in its footer, which the next record overwrites. Others get it last.
        self._standing_footer = form.footer.encode() if self._replace else b""
        self._has_begun = self._has_entries = False

    def write(self, item: Item) -> None:
        self.begin()
        if text := self._form.text(item):
            self.add(self._form.separator + text if self._has_entries else text)
            self._has_entries = True

    def add(self, text: str) -> None:
        """Add all of the text or, on a disk, none of it."""
        data = text.encode(errors="surrogateescape") + self._standing_footer  # file names can be any bytes
        written = 0
        try:
            while written < len(data):
                written += self._stream.write(data[written:]) or 0
        except OSError as error:
            if self._is_on_disk:
                with suppress(OSError):
                    self._stream.seek(-written, os.SEEK_CUR)
                    self._stream.write(self._standing_footer)
                    self._stream.truncate()
            raise OSError(error.errno, error.strerror, self._name) from error
        if self._standing_footer:
            self._stream.seek(-len(self._standing_footer), os.SEEK_CUR)

    def begin(self) -> None:
        """Replace an earlier run's results by the header, unless that is done."""
        if self._has_begun:
            return
        self._has_begun = True
        if self._replace:
            self._stream.truncate(0)
        self.add(self._form.header)

    def __enter__(self) -> Self:
        if self._replace and not os.fstat(self._stream.fileno()).st_size:  # there is nothing to keep
            self.begin()
        return self

    def __exit__(self, *_error: object) -> None:
        if self._has_begun and not self._standing_footer:
            self.add(self._form.footer)


def _is_on_disk(stream: BinaryIO) -> bool:
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:
        return False
