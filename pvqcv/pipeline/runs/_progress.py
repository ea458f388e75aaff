"""Which inputs a run has finished, so that a later run can skip them.

Results alone cannot tell a finished video from an interrupted one, so a hidden file lies beside them. Its
first line gives the format version and the run's settings, and each further line one finished input.
The files of a sequence are finished together, or not at all, since each one's ids depend on those before.
"""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pvqcv.core._internal import atomic_writer
from pvqcv.media._internal import Source

from ..sequences._sequences import FrameSequence, sources_of
from ..sequences._steps import SourceEnd
from ..writers._reports import Entry

_VERSION = 1
# Version 0.1 knew a bundled model by its name. Only this name has always meant one file.
_SAME_SETTINGS = {
    "pedestrian of pvqcv 0.1.0": (
        "the file with SHA-256 5f87f5a6bba5ee25ffbbea209bd633fb0f97efde4abe7202d26f220109557273"
    )
}


class Progress:
    """The progress towards `results`, which is the JSON file or else the annotated output."""

    def __init__(
        self,
        results: Path,
        settings: dict[str, Any],
        sequences: Sequence[FrameSequence],
        copies: Mapping[Source, Path],
    ) -> None:
        results = results.resolve()
        self._path = results.parent / f".{results.name}.progress"
        self._settings = json.loads(json.dumps(settings, default=str))  # as a later run will read them
        self._sequences, self._copies = sequences, copies
        # Taken before reading, so that a file which grows meanwhile does not count as finished.
        self._fingerprints = {source: _fingerprint(source.path) for source in sources_of(sequences)}
        self._entries: dict[str, Entry] = {}
        self._of_this_sequence: dict[Source, Entry] = {}
        self._has_begun = self._is_writable = False

    def finished(self) -> dict[FrameSequence, list[Entry]]:
        """The sequences that were finished, are unchanged, and still have their copies.

        Raises ValueError if the earlier run cannot be continued.
        """
        self._load()
        return {
            sequence: [self._entries[source.name] for source in sequence.sources]
            for sequence in self._sequences
            if all(self._is_finished(sequence, source) for source in sequence.sources)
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

    def note_frame(self) -> None:
        if not self._has_begun:
            self.begin(())

    def end_source(self, end: SourceEnd, notes: Entry, has_copy: bool) -> None:
        """Call it once the source's copy is complete. `notes` come back from `finished` in a later run."""
        if end.error is None:
            entry = {"source": end.source.name, "input": self._fingerprints[end.source], **notes}
            optional = {"images": _file_count(end.sequence), "nobody": not has_copy}
            self._of_this_sequence[end.source] = entry | {
                key: value for key, value in optional.items() if value
            }
        if not end.ends_sequence:
            return
        entries, self._of_this_sequence = self._of_this_sequence, {}
        if not self._is_writable or len(entries) < len(end.sequence.sources):
            return
        with suppress(OSError), self._path.open("a") as stream:  # at worst, the inputs are done again
            for source, entry in entries.items():
                stream.write(json.dumps(entry | {"copy": _fingerprint(self._copies.get(source))}) + "\n")

    def _is_finished(self, sequence: FrameSequence, source: Source) -> bool:
        entry, fingerprint = self._entries.get(source.name), self._fingerprints[source]
        if entry is None or fingerprint is None or entry.get("input") != fingerprint:
            return False
        if entry.get("images") != _file_count(sequence):
            return False
        if source not in self._copies or entry.get("nobody"):
            return True
        return entry.get("copy") == (_fingerprint(self._copies[source]) or [])

    def _load(self) -> None:
        if not self._path.exists():
            return
        header, *entries = [_parse(line) for line in self._path.read_bytes().splitlines()] or [{}]
        if header.get("version") != _VERSION or not isinstance(header.get("settings"), dict):
            raise ValueError(f"cannot resume: {self._path} is damaged, or from a newer pvqcv")
        for name in self._settings | header["settings"]:
            earlier = header["settings"].get(name)
            if _SAME_SETTINGS.get(str(earlier), earlier) != self._settings.get(name):
                was = "not set" if earlier is None else "set" if earlier is True else earlier
                raise ValueError(
                    f"cannot resume: {name} was {was} in the earlier run; "
                    "use the same, or start afresh without --resume"
                )
        self._entries = {str(entry["source"]): entry for entry in entries if "source" in entry}


def _file_count(sequence: FrameSequence) -> int | None:
    return len(sequence.sources) if sequence.image_rate or len(sequence.sources) > 1 else None


def _fingerprint(path: Path | None) -> list[int] | None:
    if path is None or not path.is_file():
        return None
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _parse(line: bytes) -> Entry:
    try:
        content = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}
