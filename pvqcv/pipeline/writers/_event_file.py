"""The events of `pvqcv count`, as JSON Lines or as CSV.

Others may touch the file while it is written: a second command, or log rotation. So each row is appended in
one write, and the file is rewritten only while no other command has it open.
"""

import csv
import json
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from pvqcv.core._internal import as_text_cell, atomic_writer, file_identity

from ._paths import plain_file
from ._records import Format
from ._result_file import result_file
from ._tables import csv_name, csv_text

Row = dict[str, Any]

_COLUMNS = ("source", "frame", "time", "id", "event", "line", "zone", "count", "dwell")
_HEADER, _DATED_HEADER = (csv_text([each]).encode() for each in (_COLUMNS, (*_COLUMNS, "datetime")))
_LIVE_NAME = re.compile(r"[A-Za-z][\w+.-]*://|(\d+|(\./)?-)( \(\d+\))?$")  # a URL, a camera, or a pipe


class EventWriter(Protocol):
    def begin(self) -> None: ...
    def write(self, row: Row, /) -> None: ...


class EventFile:
    """CSV if the name ends in .csv."""

    def __init__(self, name: str, *, is_dated: bool, is_live: bool) -> None:
        self._name, self._path = name, plain_file(name)
        self._is_csv, self._is_dated, self._is_live = Path(name).suffix.lower() == ".csv", is_dated, is_live
        if is_live and self._path and not self._is_ours():
            raise ValueError(f"{name} is not a file of events, so a live count will not add to it")

    def complete(self, counts: dict[str, Any]) -> set[str]:
        """Those sources for which an earlier run's file holds that many events. A pipe needs none."""
        if self._path is None:
            return set(counts)
        if not self._is_ours():
            raise ValueError(f"cannot resume: {self._name} is not a file of events")
        present = Counter(source for source, _ in self._rows())
        if None in present:
            raise ValueError(f"cannot resume: {self._name} holds a line that is not an event")
        return {source for source, count in counts.items() if present[self._written(source)] == count}

    def open(self, pending: Collection[str], resume: bool) -> AbstractContextManager[EventWriter]:
        """Earlier events of the `pending` recordings go, since they will come again.

        A fresh run on recordings also drops those of other recordings. A live source's always stay.
        """
        if self._path is None:
            header = (_DATED_HEADER if self._is_dated else _HEADER).decode() if self._is_csv else ""
            return result_file(self._name, Format(lambda row: self._text(row, self._is_dated), header))
        redone = {self._written(source) for source in pending}

        def stays(source: str | None) -> bool:
            if source is not None and _LIVE_NAME.match(source):
                return True
            return (resume or self._is_live) and source not in redone

        return self._appending(self._path, stays, at_once=resume)

    @contextmanager
    def _appending(self, path: Path, stays: Callable[[str | None], bool], at_once: bool) -> Iterator["_Log"]:
        path.parent.mkdir(parents=True, exist_ok=True)
        log = _Log(path, self._text, self._header, lambda: self._rewrite(path, stays))
        try:
            if at_once or not path.stat().st_size:
                log.begin()
            yield log
        finally:
            log.close()

    def _rewrite(self, path: Path, stays: Callable[[str | None], bool]) -> None:
        """Leave the rows that stay, whole, under a header that has every column."""
        is_ours = self._is_ours()
        had_dates = _starts_with(path, _DATED_HEADER)
        self._is_dated |= had_dates and any(stays(source) for source, _ in self._rows())
        widened = self._is_csv and self._is_dated and not had_dates

        def rows() -> Iterator[bytes]:
            for source, text in self._rows() if is_ours else ():
                if stays(source):
                    yield text.rstrip(b"\r\n") + b",\r\n" if widened else text

        size = len(self._header()) + sum(map(len, rows()))
        if path.stat().st_size not in (0, size) or not is_ours or widened:
            with atomic_writer(path) as stream:
                stream.write(self._header())
                stream.writelines(rows())

    def _header(self) -> bytes:
        return b"" if not self._is_csv else _DATED_HEADER if self._is_dated else _HEADER

    def _text(self, row: Row, has_dates: bool) -> str:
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
        self._has_begun = self._has_dates = False
        self._open()

    def begin(self) -> None:
        """Drop the earlier events that are to go, unless another command is writing here."""
        if self._has_begun:
            return
        self._has_begun = True
        if _lock(self._file, alone=True):
            self._tidy()
        self._reopen()
        self._append(b"")

    def write(self, row: Row) -> None:
        self.begin()
        if file_identity(self._path) != file_identity(self._file):
            self._reopen()
        self._append(self._text(row, self._has_dates).encode(errors="surrogateescape"))

    def close(self) -> None:
        os.close(self._file)

    def _open(self) -> None:
        self._file = os.open(
            self._path, os.O_WRONLY | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666
        )
        _lock(self._file, alone=False)
        is_empty = not os.fstat(self._file).st_size
        self._has_dates = (
            self._header() == _DATED_HEADER if is_empty else _starts_with(self._path, _DATED_HEADER)
        )

    def _reopen(self) -> None:
        earlier = self._file
        _lock(earlier, alone=False)
        self._open()
        os.close(earlier)

    def _append(self, data: bytes) -> None:
        """All of it, or none."""
        size, written = os.fstat(self._file).st_size, 0
        data = data if size else self._header() + data
        try:
            while written < len(data):
                written += os.write(self._file, data[written:])
        except OSError as error:
            with suppress(OSError):
                if os.fstat(self._file).st_size == size + written:  # or another's row would go too
                    os.ftruncate(self._file, size)
            raise OSError(error.errno, error.strerror, str(self._path)) from error


def _lock(file: int, *, alone: bool) -> bool:
    """Each writer holds a shared lock. False if `alone` cannot be had; True where there are no locks."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if alone else fcntl.LOCK_SH)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        pass
    return True
