"""The SQLite database. docs/serve.md has its schema.

Cameras only add to a queue, so a slow or full disk holds none of them up. `flush` writes the queue in one
transaction, and what it could not write stays there.
"""

import logging
import secrets
import sqlite3
import threading
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

VERSION, APPLICATION_ID = 1, 0x70767163  # "pvqc"
QUARTER = 900  # seconds; every time zone's hours and days start on a multiple of it
MAX_GAP = 5.0  # seconds between frames, from which a camera counts as down
MAX_WAITING = 500_000  # events, about 100 MB

_SCHEMA = f"""
BEGIN;
CREATE TABLE events (
    id INTEGER PRIMARY KEY AUTOINCREMENT, time REAL NOT NULL, camera TEXT NOT NULL, shape TEXT NOT NULL,
    kind TEXT NOT NULL, dwell REAL
);
CREATE TABLE counts (
    camera TEXT, quarter INTEGER, shape TEXT, kind TEXT, count INTEGER NOT NULL,
    PRIMARY KEY (camera, quarter, shape, kind)
) WITHOUT ROWID;
CREATE TABLE uptime (camera TEXT, start REAL, end REAL NOT NULL, PRIMARY KEY (camera, start)) WITHOUT ROWID;
CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO notes VALUES ('instance', '{{instance}}');
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""
_LOG = logging.getLogger("pvqcv")


class Count(NamedTuple):
    time: float  # Unix seconds
    camera: str
    shape: str
    kind: str
    dwell: float | None = None


class Store:
    def __init__(self, path: Path) -> None:
        """Raises ValueError for a file that is not ours or is too new, and leaves it as it is."""
        self._path, self._lock = path, threading.Lock()
        self._waiting: deque[Count] = deque()
        self._uptime: dict[str, tuple[float, float]] = {}  # each camera's present stretch
        self._unsaved_uptime: dict[tuple[str, float], float] = {}
        self._unsaved_notes: dict[str, str] = {}
        self.fault: str | None = None
        self.lost = 0
        try:
            self._database = sqlite3.connect(path, timeout=2, check_same_thread=False)
            self._prepare()
        except sqlite3.Error as error:
            raise ValueError(f"{path}: cannot be opened as a database of counts: {error}") from None

    def _prepare(self) -> None:
        database = self._database
        pragmas = "application_id", "user_version", "schema_version"
        owner, version, changes = (database.execute(f"PRAGMA {name}").fetchone()[0] for name in pragmas)
        if changes and owner != APPLICATION_ID:
            raise ValueError(f"{self._path} is the database of another program")
        if version > VERSION:
            raise ValueError(f"{self._path}: schema {version} is newer than this pvqcv reads; upgrade pvqcv")
        database.execute("PRAGMA journal_mode = WAL")
        if not changes:
            database.executescript(_SCHEMA.format(instance=secrets.token_hex(4)))

    def add(self, count: Count) -> None:
        if len(self._waiting) < MAX_WAITING:
            self._waiting.append(count)
        else:
            self.lost += 1

    def saw_frame(self, camera: str, time: float) -> None:
        """Only the times that were watched are stored, so a crash or a power cut reads as a gap too."""
        start, end = self._uptime.get(camera, (time, time))
        if not 0 <= time - end <= MAX_GAP:
            start = time
        self._uptime[camera], self._unsaved_uptime[camera, start] = (start, time), time

    def note(self, name: str) -> str | None:
        with self._lock:
            row = self._database.execute("SELECT value FROM notes WHERE name = ?", [name]).fetchone()
            return self._unsaved_notes.get(name, row and row[0])

    def set_note(self, name: str, value: str) -> None:
        with self._lock:
            self._unsaved_notes[name] = value

    def flush(self) -> None:
        with self._lock:
            counts, uptime = list(self._waiting.copy()), self._unsaved_uptime.copy()
            try:
                self._write(counts, uptime)
            except sqlite3.Error as error:
                if self.fault is None:
                    _LOG.warning(
                        "%s: %s; counts are kept in memory until it can be written", self._path, error
                    )
                self.fault = str(error)
                return
            for _ in counts:
                self._waiting.popleft()
            for camera, start in uptime:
                if (
                    start != self._uptime[camera][0]
                    and self._unsaved_uptime[camera, start] == uptime[camera, start]
                ):
                    del self._unsaved_uptime[camera, start]
            self._unsaved_notes.clear()
            if self.fault is not None:
                _LOG.warning(
                    "%s is written again, with the %d counts that were waiting", self._path, len(counts)
                )
            self.fault = None

    def _write(self, counts: list[Count], uptime: dict[tuple[str, float], float]) -> None:
        sums = Counter((each.camera, int(each.time // QUARTER), each.shape, each.kind) for each in counts)
        with self._database as database:
            database.executemany("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", counts)
            database.executemany(
                "INSERT INTO counts VALUES (?, ?, ?, ?, ?) "
                "ON CONFLICT DO UPDATE SET count = count + excluded.count",
                [(*key, count) for key, count in sums.items()],
            )
            database.executemany(
                "INSERT INTO uptime VALUES (?, ?, ?) "
                "ON CONFLICT DO UPDATE SET end = excluded.end WHERE end < excluded.end",
                [(*key, end) for key, end in uptime.items()],
            )
            database.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", self._unsaved_notes.items())

    def totals(self, camera: str, start: float, end: float) -> Counter[tuple[str, str]]:
        """By shape and kind, with those that are still waiting. The limits are whole quarters."""
        query = (
            "SELECT shape, kind, sum(count) FROM counts "
            "WHERE camera = ? AND quarter >= ? AND quarter < ? GROUP BY 1, 2"
        )
        with self._lock:
            rows = self._database.execute(query, [camera, start // QUARTER, end // QUARTER]).fetchall()
            waiting = self._waiting.copy()
        totals = Counter({(shape, kind): count for shape, kind, count in rows})
        totals.update((e.shape, e.kind) for e in waiting if e.camera == camera and start <= e.time < end)
        return totals

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A connection of one's own, so that a long query does not hold up the writing."""
        with closing(sqlite3.connect(f"{self._path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            yield database

    def close(self) -> None:
        self.flush()
        if self._waiting:
            _LOG.warning("%d counts could not be written to %s, and are lost", len(self._waiting), self._path)
        self._database.close()
