"""The database's tables, version by version. docs/reference/service.md describes them."""

import sqlite3
from pathlib import Path

APPLICATION_ID = 0x70767163  # "pvqc"
QUARTER = 900  # seconds; every time zone's hours and days start on a multiple of it
STAY_LIMITS = (10, 60, 300, 1800)  # seconds, that part the stays into five lengths

# Each step is one transaction, so an interrupted upgrade leaves the version before it, whole.
_STEPS = (
    f"""
    CREATE TABLE events (
        id INTEGER PRIMARY KEY AUTOINCREMENT, time REAL NOT NULL, camera TEXT NOT NULL, shape TEXT NOT NULL,
        kind TEXT NOT NULL, dwell REAL
    );
    CREATE TABLE counts (
        camera TEXT, quarter INTEGER, shape TEXT, kind TEXT, count INTEGER NOT NULL,
        PRIMARY KEY (camera, quarter, shape, kind)
    ) WITHOUT ROWID;
    CREATE TABLE uptime (
        camera TEXT, start REAL, end REAL NOT NULL, PRIMARY KEY (camera, start)
    ) WITHOUT ROWID;
    CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL);
    INSERT INTO notes VALUES ('instance', lower(hex(randomblob(4))));
    PRAGMA application_id = {APPLICATION_ID};
    """,
    f"""
    CREATE TABLE cameras (camera TEXT PRIMARY KEY, name TEXT NOT NULL, source TEXT);
    CREATE TABLE shapes (
        camera TEXT, type TEXT, shape TEXT, name TEXT NOT NULL, points TEXT, width INTEGER, height INTEGER,
        since REAL, PRIMARY KEY (camera, type, shape)
    );
    CREATE TABLE spans (
        camera TEXT, type TEXT, shape TEXT, start REAL, end REAL, PRIMARY KEY (camera, type, shape, start)
    );
    CREATE TABLE renames (
        time REAL, camera TEXT, type TEXT, shape TEXT, old TEXT NOT NULL, new TEXT NOT NULL,
        PRIMARY KEY (time, camera, type, shape)
    );
    CREATE TABLE slow (camera TEXT, start REAL, end REAL NOT NULL, PRIMARY KEY (camera, start)) WITHOUT ROWID;
    CREATE TABLE provisional (id INTEGER PRIMARY KEY);
    CREATE TABLE stays (
        camera TEXT, quarter INTEGER, shape TEXT, length INTEGER, count INTEGER NOT NULL,
        seconds REAL NOT NULL, PRIMARY KEY (camera, quarter, shape, length)
    ) WITHOUT ROWID;
    CREATE TABLE heat (
        camera TEXT, day REAL, heights REAL NOT NULL, cells TEXT NOT NULL, PRIMARY KEY (camera, day)
    );
    INSERT INTO stays
        SELECT camera, CAST(time / {QUARTER} AS INTEGER), shape,
            {" + ".join(f"(dwell >= {limit})" for limit in STAY_LIMITS)}, count(*), sum(dwell)
        FROM events WHERE dwell IS NOT NULL GROUP BY 1, 2, 3, 4;
    INSERT INTO spans
        SELECT camera, CASE WHEN kind IN ('in', 'out') THEN 'lines' ELSE 'zones' END, shape,
            0, (max(quarter) + 1) * {QUARTER}
        FROM counts GROUP BY 1, 2, 3;
    INSERT INTO shapes (camera, type, shape, name) SELECT camera, type, shape, shape FROM spans;
    INSERT INTO cameras (camera, name)
        SELECT camera, camera FROM uptime UNION SELECT camera, camera FROM spans;
    """,
)
VERSION = len(_STEPS)
# The tables whose rows are replaced whole, and how many of their first columns are the key.
KEY_LENGTHS = dict(notes=1, cameras=1, uptime=2, slow=2, heat=2, shapes=3, spans=4, renames=4)


def connect(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=2, check_same_thread=False)
    database.execute("PRAGMA synchronous = FULL")  # some builds would lose a commit in a power cut
    return database


def prepare(database: sqlite3.Connection, path: Path) -> None:
    """Bring it to this version. Raises ValueError or sqlite3.Error, and then leaves the file as it is."""
    pragmas = "application_id", "user_version", "schema_version"
    owner, version, changes = (database.execute(f"PRAGMA {name}").fetchone()[0] for name in pragmas)
    if changes and owner != APPLICATION_ID:
        raise ValueError(f"{path} is the database of another program")
    if version > VERSION:
        raise ValueError(f"{path}: schema {version} is newer than this pvqcv reads; upgrade pvqcv")
    if database.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
        raise sqlite3.DatabaseError("some of its pages are malformed")
    if missing := _tables_of(version) - _tables(database):
        raise sqlite3.DatabaseError(f"its table {min(missing)} is missing")
    database.execute("PRAGMA journal_mode = WAL")
    for number, step in enumerate(_STEPS[version:], version + 1):
        with database:
            database.executescript(f"BEGIN IMMEDIATE; {step} PRAGMA user_version = {number};")


def _tables(database: sqlite3.Connection) -> set[str]:
    return {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


def _tables_of(version: int) -> set[str]:
    return {each.split()[0] for step in _STEPS[:version] for each in step.split("CREATE TABLE")[1:]}
