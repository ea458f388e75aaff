"""Where changes wait, on the disk, while the database cannot be written.

The file is lines of JSON: a header, and then a list of changes in each. Zeros follow. They are written in
advance, so that there is room even when the disk has filled.
"""

import json
import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

Change = tuple[Any, ...]

_VERSION = 1
_RESERVE = 4 << 20  # bytes; about 50,000 counts


class Journal:
    def __init__(self, path: Path) -> None:
        self._path, self._end = path, 0
        self.changes: list[Change] = []
        self.token = secrets.token_hex(8)  # the database notes it with the changes, so none goes in twice
        content = path.read_bytes() if path.exists() else b""
        lines = content.partition(b"\0")[0].split(b"\n")[:-1]  # a crash can leave part of a line
        if lines:
            self._read(lines)
        with suppress(OSError), open(path, "ab") as file:
            file.write(bytes(max(_RESERVE - len(content), 0)))

    def append(self, changes: list[Change]) -> None:
        """Raises OSError."""
        if not (self._path.exists() and self._path.stat().st_size >= self._end):
            self._end = 0
        header = {"version": _VERSION, "token": self.token}
        lines = [changes] if self._end else [header, self.changes + changes]
        text = "".join(json.dumps(each, separators=(",", ":")) + "\n" for each in lines).encode()
        self._write(self._end, text + b"\0")
        self._end += len(text)
        self.changes += changes

    def clear(self) -> None:
        if self._end:
            with suppress(OSError):  # the token tells that they were written
                self._write(0, bytes(self._end))
            self.changes, self._end, self.token = [], 0, secrets.token_hex(8)

    def _read(self, lines: list[bytes]) -> None:
        try:
            header, *batches = map(json.loads, lines)
            version, self.token = header["version"], header["token"]
            self.changes = [tuple(change) for batch in batches for change in batch]
        except (ValueError, LookupError, TypeError):
            raise ValueError(f"{self._path} is damaged; move it away to go on without its counts") from None
        if version != _VERSION:
            raise ValueError(f"{self._path}: version {version} is newer than this pvqcv reads; upgrade pvqcv")
        self._end = sum(len(line) + 1 for line in lines)

    def _write(self, place: int, data: bytes) -> None:
        self._path.touch()
        with open(self._path, "r+b") as file:
            file.seek(place)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
