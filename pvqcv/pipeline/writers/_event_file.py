"""The events of `pvqcv count`, as JSON Lines or as CSV.

Others may touch the file while it is written: a second command, or log rotation. So each row is appended in
one write, and the file is locked for that moment, and while it is rewritten.
"""

import csv
import json
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, Protocol

from pvqcv.core._internal import as_text_cell, atomic_writer, file_identity

from ._paths import plain_file
from ._records import Format
from ._result_file import result_file
from ._source_names import SourceNames
from ._tables import csv_name, csv_text

Row = dict[str, Any]

_COLUMNS = ("source", "frame", "time", "id", "event", "line", "zone", "count", "dwell")
_HEADER, _DATED_HEADER = (csv_text([each]).encode() for each in (_COLUMNS, (*_COLUMNS, "datetime")))


class EventWriter(Protocol):
    def begin(self) -> None: ...
    def write(self, row: Row, /) -> None: ...


class EventFile:
    """CSV if the name ends in .csv."""

    def __init__(self, name: str, *, is_dated: bool, is_live: bool) -> None:
        self._name, self._path = name, plain_file(name)
        self._is_csv, self._is_dated, self._is_live = Path(name).suffix.lower() == ".csv", is_dated, is_live
        self._names = SourceNames(self._path)
        if is_live and self._path and not self._is_ours():
            raise ValueError(f"{name} is not a file of events, so a live count will not add to it")

    def complete(self, counts: dict[tuple[str, ...], Any]) -> set[tuple[str, ...]]:
        """Those groups of sources of which the file holds that many events. A pipe needs none."""
        if self._path is None:
            return set(counts)
        if not self._is_ours():
            raise ValueError(f"cannot resume: {self._name} is not a file of events")
        present = Counter(source for source, _ in self._rows())
        if None in present:
            raise ValueError(f"cannot resume: {self._name} holds a line that is not an event")
        return {
            names
            for names, count in counts.items()
            if sum(present[self._written(self._names.of(name))] for name in names) == count
        }

    def open(self, redone: Collection[str], at_once: bool) -> AbstractContextManager[EventWriter]:
        """The earlier events of the files and folders in `redone` go, since they will come again."""
        if self._path is None:
            header = (_DATED_HEADER if self._is_dated else _HEADER).decode() if self._is_csv else ""
            return result_file(self._name, Format(lambda row: self._text(row, self._is_dated), header))
        return self._appending(self._path, redone, at_once)

    def drop_download(self, url: str) -> None:
        """Drop the events of a URL that has proved to be a file, but for any from when it was live."""
        if path := self._path:
            with _rewriting(path):
                self._rewrite(path, lambda source, text: source != self._written(url) or _has_date(text))

    @contextmanager
    def _appending(self, path: Path, redone: Collection[str], at_once: bool) -> Iterator["_Log"]:
        def tidy() -> None:
            present = {source for source, _ in self._rows() if source} if redone else ()
            gone = self._names.claim(redone, present, self._written)
            self._rewrite(path, lambda source, _: self._is_live if source is None else source not in gone)

        path.parent.mkdir(parents=True, exist_ok=True)
        log = _Log(path, self._text, self._header, tidy)
        with _locked(path) as file:
            is_empty = not os.fstat(file).st_size
        if at_once or is_empty:
            log.begin()
        yield log

    def _rewrite(self, path: Path, stays: Callable[[str | None, bytes], bool]) -> None:
        """Leave the rows that stay, whole, under a header that has every column."""
        is_ours = self._is_ours()
        had_dates = _starts_with(path, _DATED_HEADER)
        self._is_dated |= had_dates and any(stays(*row) for row in self._rows())
        widened = self._is_csv and self._is_dated and not had_dates

        def rows() -> Iterator[bytes]:
            for source, text in self._rows() if is_ours else ():
                if stays(source, text):
                    yield text.rstrip(b"\r\n") + b",\r\n" if widened else text

        size = len(self._header()) + sum(map(len, rows()))
        if path.stat().st_size not in (0, size) or not is_ours or widened:
            with atomic_writer(path) as stream:
                stream.write(self._header())
                stream.writelines(rows())

    def _header(self) -> bytes:
        return b"" if not self._is_csv else _DATED_HEADER if self._is_dated else _HEADER

    def _text(self, row: Row, has_dates: bool) -> str:
        row = row | {"source": self._names.given.get(row["source"], row["source"])}
        if not self._is_csv:
            return json.dumps(row) + "\n"
        cells = (as_text_cell(each) if isinstance(each, str) else each for each in map(row.get, _COLUMNS[1:]))
        fields = [csv_name(row["source"]), *cells]
        return csv_text([fields + [row.get("datetime")] * (has_dates or "datetime" in row)])

    def _written(self, source: str) -> str:
        return csv_name(source) if self._is_csv else source

    def _is_ours(self) -> bool:
        """A file that is missing, or cut off within its first line, is."""
        if not (self._path and self._path.exists()):
            return True
        with self._path.open("rb") as stream:
            start = stream.read(len(_DATED_HEADER))
        known = (_HEADER, _DATED_HEADER) if self._is_csv else (b'{"source": ',)
        return any(each.startswith(start[: len(each)]) for each in known)

    def _rows(self) -> Iterator[tuple[str | None, bytes]]:
        """Each line's source, or None if it is no event, and its text; but not a last one that was cut."""
        if not (self._path and self._path.exists()):
            return
        text = b""
        with self._path.open("rb") as stream:
            if self._is_csv:
                stream.readline()
            for line in stream:
                text += line
                in_quotes = self._is_csv and text.count(b'"') % 2  # a name can hold a line break
                if text.endswith(b"\n") and not in_quotes:
                    yield self._source_of(text.decode(errors="surrogateescape")), text
                    text = b""

    def _source_of(self, row: str) -> str | None:
        try:
            return next(csv.reader([row]))[0] if self._is_csv else str(json.loads(row)["source"])
        except (ValueError, LookupError, TypeError, RecursionError, csv.Error):
            return None


def _has_date(row: bytes) -> bool:
    return re.search(rb"T\d\d:\d\d:[\d.:+-]+[\"}]*\s*$", row) is not None


def _starts_with(path: Path, start: bytes) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(start)) == start


class _Log:
    """A file that is only appended to. It follows its name, when log rotation moves or empties it."""

    def __init__(
        self,
        path: Path,
        text: Callable[[Row, bool], str],
        header: Callable[[], bytes],
        tidy: Callable[[], None],
    ) -> None:
        self._path, self._text, self._header, self._tidy = path, text, header, tidy
        self._has_begun = False

    def begin(self) -> None:
        """Drop the earlier events that are to go."""
        if self._has_begun:
            return
        self._has_begun = True
        with _rewriting(self._path):
            self._tidy()
        with _locked(self._path) as file:
            self._append(file, b"")

    def write(self, row: Row) -> None:
        self.begin()
        with _locked(self._path) as file:
            header = os.read(file, len(_DATED_HEADER)) or self._header()
            self._append(file, self._text(row, header == _DATED_HEADER).encode(errors="surrogateescape"))

    def _append(self, file: int, data: bytes) -> None:
        """All of it, or none."""
        size, written = os.fstat(file).st_size, 0
        data = data if size else self._header() + data
        try:
            while written < len(data):
                written += os.write(file, data[written:])
        except OSError as error:
            with suppress(OSError):
                if os.fstat(file).st_size == size + written:  # or another's row would go too
                    os.ftruncate(file, size)
            raise OSError(error.errno, error.strerror, str(self._path)) from error


def _rewriting(path: Path) -> AbstractContextManager[object]:
    """Windows has no such lock, and cannot replace a file that is open."""
    return nullcontext() if os.name == "nt" else _locked(path)


@contextmanager
def _locked(path: Path) -> Iterator[int]:
    """The file that has this name now, open at its start. It is not locked where there are no locks."""
    while True:
        with open(path, "a+b", buffering=0) as file:
            with suppress(ImportError, OSError):
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX)
            if file_identity(path) == file_identity(file.fileno()):  # or it was replaced meanwhile
                file.seek(0)
                yield file.fileno()
                return
