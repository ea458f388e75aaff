"""The events of `pvqcv count`, as JSON Lines or as CSV."""

import csv
import json
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from pvqcv.core._internal import atomic_writer
from pvqcv.tracking._internal import Event

from ._output_paths import plain_file
from ._records import Format
from ._result_file import ResultFile, result_file
from ._tables import csv_name, csv_text

Row = dict[str, Any]

_COLUMNS = ("source", "frame", "time", "id", "event", "line", "zone", "count", "dwell")


def event_row(source: str, frame: int, event: Event) -> Row:
    """Lines and zones are numbered from 1, as in the drawing."""
    shape = "line" if event.kind in ("in", "out") else "zone"
    row = {"source": source, "frame": frame, "time": event.time, "id": event.id, "event": event.kind}
    row |= {shape: event.index + 1, "count": event.count}
    return row if event.dwell is None else row | {"dwell": event.dwell}


def _csv_row(row: Row) -> str:
    return csv_text([[csv_name(row["source"]), *(row.get(column) for column in _COLUMNS[1:])]])


_CSV: Format[Row] = Format(_csv_row, header=csv_text([_COLUMNS]))
_JSON_LINES: Format[Row] = Format(lambda row: json.dumps(row) + "\n")


class EventFile:
    """CSV if the name ends in .csv."""

    def __init__(self, name: str) -> None:
        self._name, self._path = name, plain_file(name)
        self._form = _CSV if Path(name).suffix.lower() == ".csv" else _JSON_LINES

    def complete(self, counts: dict[str, Any]) -> set[str]:
        """Those sources for which an earlier run's file holds that many events. A pipe needs none."""
        if self._path is None:
            return set(counts)
        present = Counter(source for source, _ in self._rows(self._path))
        return {source for source, count in counts.items() if present[self._written(source)] == count}

    def open(self, kept_sources: Collection[str] | None) -> AbstractContextManager[ResultFile[Row]]:
        """Start afresh, or after the events that an earlier run wrote for these sources."""
        if kept_sources is None or self._path is None or not self._path.exists():
            return result_file(self._name, self._form)
        names = {self._written(source) for source in kept_sources}
        with atomic_writer(self._path) as stream:
            stream.write(self._form.header.encode())
            stream.writelines(text for source, text in self._rows(self._path) if source in names)
        return result_file(self._name, self._form._replace(header=""), append=True)

    def _written(self, source: str) -> str:
        return csv_name(source) if self._form is _CSV else source

    def _rows(self, path: Path) -> Iterator[tuple[str, bytes]]:
        """Each event's source and text, but for a last one that was cut off."""
        if not path.exists():
            return
        text, start = b"", (self._form.header or '{"source": ').encode()
        with path.open("rb") as stream:
            if not start.startswith(stream.read(len(start))):
                raise ValueError(f"cannot resume: {path} is not a file of events")
            stream.seek(len(self._form.header))
            for line in stream:
                text += line
                in_quotes = self._form is _CSV and text.count(b'"') % 2  # a name can hold a line break
                if text.endswith(b"\n") and not in_quotes:
                    yield self._source_of(text.decode(errors="surrogateescape")), text
                    text = b""

    def _source_of(self, row: str) -> str:
        try:
            return next(csv.reader([row]))[0] if self._form is _CSV else str(json.loads(row)["source"])
        except (ValueError, LookupError, TypeError, RecursionError, csv.Error):
            raise ValueError(f"cannot resume: {self._name} holds a line that is not an event") from None
