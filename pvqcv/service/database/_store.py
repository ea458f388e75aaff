"""Writing to the database, so that no count that was shown is lost.

Cameras only add changes to a queue, so a slow or full disk holds none of them up. `flush` writes the queue in
one transaction, or else to the journal. Only then does a count show in `totals`.
"""

import bisect
import itertools
import logging
import math
import sqlite3
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ._file import DatabaseFile, beside
from ._journal import Change, Journal
from ._versions import KEY_LENGTHS, QUARTER, STAY_LIMITS

MAX_WAITING = 500_000  # changes, about 100 MB

_REMEMBERED = ("notes", "cameras", "shapes")  # the tables that `rows` gives
_RECENT = 2 * 86_400  # seconds, for which `totals` needs no database
_LATEST, _MAX_LATEST = 26 * 3600, 1_000_000  # the seconds of `latest_events`, which cover any day; and events
_MAX_BACKDATED = 1000  # older events in a row, after which no newer one is looked for
_JOURNAL_SECONDS = 10.0  # between its lines while there are no events, to spare its room
_LOG = logging.getLogger("pvqcv")


class Count(NamedTuple):
    time: float  # Unix seconds
    camera: str  # the keys, which outlast a rename
    shape: str
    kind: str
    dwell: float | None = None


class Store:
    def __init__(self, path: Path) -> None:
        """Raises ValueError for a file that cannot be used, and leaves it as it is."""
        self.path = path = path.resolve()
        self.together = threading.RLock()  # the changes that are made under it are written all or none
        self.fault: str | None = None
        self.lost = 0
        self._flushing, self._numbers = threading.Lock(), itertools.count()
        self._queue: dict[object, Change] = {}  # a row's later state takes the place of its earlier one
        self._rows: dict[str, dict[tuple[Any, ...], tuple[Any, ...]]] = {name: {} for name in _REMEMBERED}
        self._recent: Counter[tuple[str, int, str, str]] = Counter()  # as in the table `counts`
        self._latest: deque[Count] = deque(maxlen=_MAX_LATEST)
        self._shown = 0  # the events that have gone into that
        self._period, self._totals = (0.0, 0.0), Counter[tuple[str, str, str]]()
        self._has_events, self._is_closed, self._journaled_at = False, False, -math.inf
        with ExitStack() as stack:
            self._file = stack.enter_context(closing(DatabaseFile(path)))
            self._journal = Journal(beside(path, "waiting"))
            self._load(self._file.connection())
            stack.pop_all()
        self._queue[next(self._numbers)] = ("resume",)

    @property
    def is_full(self) -> bool:
        return len(self._queue) + len(self._journal.changes) >= MAX_WAITING

    @property
    def has_events_waiting(self) -> bool:
        return self._has_events

    def add(self, count: Count, is_provisional: bool = False) -> None:
        """A provisional one holds while the service is stopped, and is taken back at the next start."""
        with self.together:
            if self.is_full:
                self.lost += 1
            else:
                self._queue[next(self._numbers)] = ("provisional" if is_provisional else "events", *count)
                self._has_events = True

    def put(self, table: str, *row: Any) -> None:
        """Add a row, or replace the one with its key."""
        with self.together:
            self._queue[table, *row[: KEY_LENGTHS[table]]] = (table, *row)
            self._remember(table, row)

    def rows(self, table: str) -> list[tuple[Any, ...]]:
        with self.together:
            return list(self._rows[table].values())

    def note(self, name: str) -> str | None:
        return self._rows["notes"].get((name,), (name, None))[1]

    def set_note(self, name: str, value: str) -> None:
        if value != self.note(name):
            self.put("notes", name, value)

    def flush(self, is_urgent: bool = False) -> None:
        with self._flushing:
            if self._is_closed:  # a request can outlast the service
                return
            with self.together:
                batch, has_events, self._has_events = self._queue.copy(), self._has_events, False
            changes = list(batch.values())
            is_due = has_events or is_urgent or time.monotonic() - self._journaled_at > _JOURNAL_SECONDS
            is_safe = self._to_database(changes) or (is_due and self._to_journal(changes))
            with self.together:
                if is_safe:
                    self._queue = {
                        k: change for k, change in self._queue.items() if batch.get(k) is not change
                    }
                    self._show(changes)
                else:
                    self._has_events |= has_events

    def totals(self, start: float, end: float) -> Counter[tuple[str, str, str]]:
        """By camera, shape and kind, of a period within the last two days. Its limits are whole quarters."""
        with self.together:
            if self._period != (start, end):
                recent, self._recent = self._recent, Counter()
                self._period, self._totals = (start, end), Counter()
                self._tally((key, n) for key, n in recent.items() if key[1] * QUARTER >= start - _RECENT)
            return self._totals.copy()

    def latest_events(self, after: int = 0) -> tuple[list[Count], int]:
        """At least the last day's, as they were stored; and the `after` that gives only later ones."""
        with self.together:
            return list(itertools.islice(reversed(self._latest), self._shown - after))[::-1], self._shown

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A connection of one's own, so that a long query does not hold up the writing."""
        with closing(sqlite3.connect(f"{self.path.as_uri()}?mode=ro", uri=True)) as database:
            yield database

    def close(self) -> None:
        """Raises OSError if some counts could be written nowhere."""
        self.flush(is_urgent=True)
        self._is_closed = True
        self._file.close()
        if unsaved := len(_events(self._queue.values())):
            raise OSError(
                f"{self.path}: {self.fault}; {unsaved} counts could be written nowhere, and are lost"
            )

    def _load(self, database: sqlite3.Connection) -> None:
        for table in _REMEMBERED:
            for row in database.execute(f"SELECT * FROM {table}"):
                self._remember(table, row)
        query = "SELECT * FROM counts WHERE camera IN (SELECT camera FROM cameras) AND quarter >= ?"
        self._tally(
            (row[:4], row[4]) for row in database.execute(query, [(time.time() - _RECENT) // QUARTER])
        )
        self._keep(_latest_in(database, time.time() - _LATEST))
        if self.note("journal") == self._journal.token:
            self._journal.clear()
        for change in self._journal.changes:
            self._remember(change[0], change[1:])
        self._show(self._journal.changes)

    def _remember(self, table: str, row: tuple[Any, ...]) -> None:
        if table in self._rows:
            self._rows[table][row[: KEY_LENGTHS[table]]] = row

    def _show(self, changes: list[Change]) -> None:
        self._tally(_sums(events := _events(changes)).items())
        self._keep([Count(*each) for each in events])

    def _keep(self, events: list[Count]) -> None:
        self._latest.extend(events)
        self._shown += len(events)
        while self._latest and self._latest[0].time < time.time() - _LATEST:
            self._latest.popleft()

    def _tally(self, sums: Iterable[tuple[tuple[str, int, str, str], int]]) -> None:
        for (camera, quarter, shape, kind), count in sums:
            self._recent[camera, quarter, shape, kind] += count
            if self._period[0] <= quarter * QUARTER < self._period[1]:
                self._totals[camera, shape, kind] += count

    def _to_database(self, changes: list[Change]) -> bool:
        journal = self._journal
        waited = [*journal.changes, ("notes", "journal", journal.token)] if journal.changes else []
        try:
            with self._file.connection() as database:
                if waited or changes:
                    database.execute("BEGIN IMMEDIATE")
                    _write(database, waited + changes)
        except (sqlite3.Error, OSError, ValueError) as error:
            if self.fault is None:
                _LOG.warning("%s: %s; counts wait until it can be written", self.path, error)
            self.fault = getattr(error, "strerror", None) or str(error)
            return False
        if self.fault is not None:
            _LOG.warning("%s is written again, with the counts that were waiting", self.path)
        self.fault = None
        journal.clear()
        return True

    def _to_journal(self, changes: list[Change]) -> bool:
        self._journaled_at = time.monotonic()
        try:
            self._journal.append(changes)
        except OSError:
            return False
        return True


def _events(changes: Iterable[Change]) -> list[Change]:
    return [change[1:] for change in changes if change[0] == "events"]


def _latest_in(database: sqlite3.Connection, start: float) -> list[Count]:
    """Read backwards, as an index by time would nearly double the file."""
    query = "SELECT time, camera, shape, kind, dwell FROM events WHERE id NOT IN provisional ORDER BY id DESC"
    events, older = list[Count](), 0
    with closing(database.execute(query)) as rows:
        for at, camera, shape, kind, dwell in rows:
            if at >= start:
                events.append(Count(at, sys.intern(camera), sys.intern(shape), sys.intern(kind), dwell))
            if (older := 0 if at >= start else older + 1) > _MAX_BACKDATED:
                break
    return events[::-1]


def _sums(events: Iterable[Change]) -> Counter[tuple[str, int, str, str]]:
    return Counter((camera, int(at // QUARTER), shape, kind) for at, camera, shape, kind, _ in events)


def _write(database: sqlite3.Connection, changes: list[Change]) -> None:
    for table, group in itertools.groupby(changes, lambda change: change[0]):
        rows = [change[1:] for change in group]
        if table == "events":
            _insert(database, rows)
        elif table == "provisional":
            for row in rows:
                _insert(database, [row])
                database.execute("INSERT INTO provisional SELECT max(id) FROM events")
        elif table == "resume":
            which = "FROM events WHERE id IN provisional"
            exits = database.execute(f"SELECT time, camera, shape, kind, dwell {which}").fetchall()
            _add_counts(database, exits, -1)
            database.execute(f"DELETE {which}")
            database.execute("DELETE FROM provisional")
        else:
            places = ", ".join("?" * len(rows[0]))
            database.executemany(f"INSERT OR REPLACE INTO {table} VALUES ({places})", rows)


def _insert(database: sqlite3.Connection, events: list[Change]) -> None:
    database.executemany("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", events)
    _add_counts(database, events, 1)


def _add_counts(database: sqlite3.Connection, events: list[Change], sign: int) -> None:
    database.executemany(
        "INSERT INTO counts VALUES (?, ?, ?, ?, ?) "  # SQLite before 3.35 needs the conflict's columns
        "ON CONFLICT (camera, quarter, shape, kind) DO UPDATE SET count = count + excluded.count",
        [(*key, sign * count) for key, count in _sums(events).items()],
    )
    database.executemany(
        "INSERT INTO stays VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (camera, quarter, shape, length) "
        "DO UPDATE SET count = count + excluded.count, seconds = seconds + excluded.seconds",
        [
            (camera, int(at // QUARTER), shape, bisect.bisect(STAY_LIMITS, dwell), sign, sign * dwell)
            for at, camera, shape, _, dwell in events
            if dwell is not None
        ],
    )
