"""The database's file: one service at a time, and still there after somebody has deleted it."""

import logging
import os
import sqlite3
import time
from contextlib import ExitStack, closing
from pathlib import Path

from ._versions import connect, prepare

_LOG = logging.getLogger("pvqcv")


def beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.name}-{ending}")


class DatabaseFile:
    def __init__(self, path: Path) -> None:
        """Raises ValueError for a file that is in use, damaged, too new or not ours, and leaves it alone."""
        self.path = path
        with ExitStack() as stack:
            try:
                self._lock = stack.enter_context(closing(self._locked()))
                self._connection = stack.enter_context(closing(connect(path)))
                prepare(self._connection, path)
            except sqlite3.OperationalError as error:
                raise ValueError(f"{path}: cannot be opened as a database of counts: {error}") from None
            except sqlite3.Error as error:
                raise ValueError(
                    f"{path} is damaged ({error}), and was left as it is. Put a backup in its place, "
                    "rescue it with sqlite3's .recover, or move it away to start afresh"
                ) from None
            stack.pop_all()
        self._settle()

    def connection(self) -> sqlite3.Connection:
        """Raises OSError, ValueError or sqlite3.Error if the file is gone, and cannot be put back."""
        if (found := self._identities()) != self._ours:
            self._put_back(found)
        return self._connection

    def close(self) -> None:
        self._connection.close()
        self._lock.close()

    def _locked(self) -> sqlite3.Connection:
        """SQLite's own lock, on an empty file: it works on every system, and ends with the process."""
        lock = sqlite3.connect(beside(self.path, "lock"), timeout=1, check_same_thread=False)
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            lock.close()
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise
            raise ValueError(f"{self.path} is in use by another pvqcv serve; stop that one first") from None
        return lock

    def _settle(self) -> None:
        self._connection.execute("PRAGMA busy_timeout = 100")  # the journal takes what has to wait longer
        self._ours = self._identities()

    def _identities(self) -> dict[str, int | None]:
        paths = {"": self.path} | {ending: beside(self.path, ending) for ending in ("wal", "lock")}
        return {ending: path.stat().st_ino if path.exists() else None for ending, path in paths.items()}

    def _put_back(self, found: dict[str, int | None]) -> None:
        """An open connection still reads a deleted file, so all of its history can be copied."""
        path, copy = self.path, beside(self.path, "copy")
        path.parent.mkdir(parents=True, exist_ok=True)
        if found["lock"] != self._ours["lock"]:
            earlier, self._lock = self._lock, self._locked()
            earlier.close()
            self._ours["lock"] = found["lock"] = self._identities()["lock"]
        if found == self._ours:
            return
        try:
            with closing(sqlite3.connect(copy)) as target:
                self._connection.backup(target)
            if found[""] not in (None, self._ours[""]) and path.stat().st_size:
                other = path.rename(beside(path, f"found-{time.time():.0f}"))
                _LOG.warning("another file had taken the place of %s, and is now %s", path, other.name)
            self._connection.close()
            for ending in ("wal", "shm"):  # they belong to the file that is gone
                beside(path, ending).unlink(missing_ok=True)
            os.replace(copy, path)
        finally:
            copy.unlink(missing_ok=True)
        self._connection = connect(path)
        prepare(self._connection, path)
        self._settle()
        _LOG.warning("%s was deleted or moved, and has been put back whole", path)
