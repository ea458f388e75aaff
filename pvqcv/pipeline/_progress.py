"""Which inputs a run has finished, so that a later run can skip them.

Results alone cannot tell a finished video from an interrupted one, so a hidden file lies beside them. Its
first line gives the format version and the detector's settings, and each further line one finished input.
"""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pvqcv.core._internal import atomic_writer
from pvqcv.media._internal import Source

from ._records import Record, parse_record

_VERSION = 1


class Progress:
    """The progress towards `results`, which is the JSON Lines file or else the annotated output."""

    def __init__(
        self,
        results: Path,
        settings: dict[str, Any],
        sources: Sequence[Source],
        copies: Mapping[Source, Path],
    ) -> None:
        results = results.resolve()
        self._path = results.parent / f".{results.name}.progress"
        self._settings = json.loads(json.dumps(settings, default=str))  # as a later run will read them
        self._copies = copies
        # Taken before reading, so that a file which grows meanwhile does not count as finished.
        self._fingerprints = {source: _fingerprint(source.path) for source in sources}
        self._entries: dict[str, dict[str, Any]] = {}
        self._frames = 0
        self._has_begun = self._is_writable = False

    def finished(self, records_path: Path | None) -> set[Source]:
        """The inputs that were finished, are unchanged, and still have all their results.

        Raises ValueError if the earlier run cannot be continued.
        """
        self._load()
        counts = Counter(record.source for record, _ in read_records(records_path)) if records_path else None
        return {
            source
            for source, stamp in self._fingerprints.items()
            if (entry := self._entries.get(source.name))
            and stamp is not None
            and entry.get("input") == stamp
            and (counts is None or counts[source.name] == entry.get("frames"))
            and (
                source not in self._copies or entry.get("copy") == (_fingerprint(self._copies[source]) or [])
            )
        }

    def begin(self, pending: Sequence[Source]) -> None:
        """Forget the inputs that are about to be done, and whatever `finished` did not load."""
        self._has_begun = True
        for source in pending:
            self._entries.pop(source.name, None)
        lines = [{"version": _VERSION, "settings": self._settings}, *self._entries.values()]
        with suppress(OSError):  # results may be writable where their folder is not
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_writer(self._path) as stream:
                stream.writelines(json.dumps(line).encode() + b"\n" for line in lines)
            self._is_writable = True

    def count_frame(self) -> None:
        if not self._has_begun:
            self.begin(())
        self._frames += 1

    def end_source(self, source: Source, succeeded: bool) -> None:
        frames, self._frames = self._frames, 0
        if not (succeeded and self._is_writable):
            return
        copy = _fingerprint(self._copies.get(source))
        entry = {"source": source.name, "input": self._fingerprints[source], "frames": frames, "copy": copy}
        with suppress(OSError), self._path.open("a") as stream:  # at worst, the input is done again
            stream.write(json.dumps(entry) + "\n")

    def _load(self) -> None:
        if not self._path.exists():
            return
        header, *entries = [_parse(line) for line in self._path.read_bytes().splitlines()] or [{}]
        if header.get("version") != _VERSION or not isinstance(header.get("settings"), dict):
            raise ValueError(f"cannot resume: {self._path} is damaged, or from a newer pvqcv")
        for name, value in self._settings.items():
            if (earlier := header["settings"].get(name)) != value:
                raise ValueError(
                    f"cannot resume: {name} was {'not set' if earlier is None else earlier} in the earlier "
                    "run; use the same, or start afresh without --resume"
                )
        self._entries = {str(entry["source"]): entry for entry in entries if "source" in entry}


def read_records(path: Path) -> Iterator[tuple[Record, bytes]]:
    """Each record of a JSON Lines file with its line, but for a last one that was cut off."""
    if not path.exists():
        return
    with path.open("rb") as stream:
        for number, line in enumerate(stream, start=1):
            if not line.endswith(b"\n") and b'{"source": '.startswith(line[:11].rstrip(b"\0")):
                return
            try:
                yield parse_record(line), line
            except ValueError:
                raise ValueError(f"cannot resume: line {number} of {path} is not a record") from None


def drop_records(path: Path, sources: Sequence[Source]) -> None:
    """Take these inputs' records, and a cut-off line, out of a JSON Lines file."""
    names = {source.name for source in sources}

    def kept_lines() -> Iterator[bytes]:
        return (line for record, line in read_records(path) if record.source not in names)

    if path.exists() and sum(map(len, kept_lines())) != path.stat().st_size:
        with atomic_writer(path) as stream:
            stream.writelines(kept_lines())


def _fingerprint(path: Path | None) -> list[int] | None:
    if path is None or not path.is_file():
        return None
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _parse(line: bytes) -> dict[str, Any]:
    try:
        content = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}
