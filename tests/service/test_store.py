"""No count is lost or doubled, whatever happens to the database."""

import shutil
import sqlite3
import time
from contextlib import closing
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from pvqcv.service.database import _store, _versions
from pvqcv.service.database._calendar import edges_of
from pvqcv.service.database._history import history, stays
from pvqcv.service.database._names import register_cameras, register_shapes
from pvqcv.service.database._store import Count, Store

VERSION_1 = Path(__file__).with_name("fixtures") / "counts-1.sqlite"  # as release 0.2.0 wrote it


def add(store, count=1):
    register_cameras(store, {"door": "0"}, 0)
    for _ in range(count):
        store.add(Count(time.time(), "door", "a", "in"))
    store.flush()


def shown(store):
    return store.totals(0, 1e10)["door", "a", "in"]


def stored(path):
    with closing(sqlite3.connect(path)) as database:
        [(events, counts)] = database.execute(
            "SELECT count(*), (SELECT total(count) FROM counts) FROM events"
        )
    assert events == counts
    return events


def as_after_a_crash(path, name="crash"):
    """A copy of its files as they are now."""
    (folder := path.parent / name).mkdir()
    for each in path.parent.glob(f"{path.name}*"):
        if not each.name.endswith(("shm", "lock")):
            shutil.copy(each, folder)
    return folder / path.name


def lock(path):
    other = sqlite3.connect(path, isolation_level=None)
    other.execute("BEGIN IMMEDIATE")
    return closing(other)


def test_a_count_shows_only_once_it_is_stored(store):
    store.add(Count(time.time(), "door", "a", "in"))
    assert shown(store) == 0
    store.flush()
    assert shown(store) == stored(as_after_a_crash(store.path)) == 1


def test_counts_outlast_a_lock_with_a_crash_or_a_stop_in_it(tmp_path):
    add(store := Store(path := tmp_path / "a.sqlite"))
    with lock(path):
        add(store, 2)
        assert shown(store) == 3 and "locked" in store.fault
        crashed = as_after_a_crash(path)
        store.close()
        add(store := Store(path))
        assert shown(store) == 4
    store.close()
    Store(crashed).close()
    assert (stored(path), stored(crashed)) == (4, 3)


def test_the_journal_is_not_written_twice_and_a_torn_line_is_left_out(store):
    add(store)
    with lock(store.path):
        add(store)
    journal = Path(f"{store.path}-waiting").read_bytes().rstrip(b"\0")
    store.flush()
    crashed = as_after_a_crash(store.path)
    Path(f"{crashed}-waiting").write_bytes(journal + b'[["events",1')
    with closing(Store(crashed)) as again:
        assert shown(again) == 2
    assert stored(crashed) == 2


def test_counts_outlast_a_full_disk_and_a_stop_on_it(tmp_path, disk_full_at, caplog):
    add(store := Store(path := tmp_path / "a.sqlite"))
    with disk_full_at(20_000):
        add(store, 300)
        assert store.fault and shown(store) == 301 and "counts wait" in caplog.text
        store.close()
    with closing(Store(path)) as store:
        assert shown(store) == 301
    assert stored(path) == 301


def test_what_fits_nowhere_waits_in_memory_unshown(store, disk_full_at, monkeypatch):
    monkeypatch.setattr(_store, "MAX_WAITING", 3000)
    add(store)
    with disk_full_at(20_000):
        add(store, 3010)
        assert store.is_full and shown(store) == 1
    store.flush()
    assert store.fault is None and shown(store) == stored(store.path) == 3011 - store.lost


def test_a_stop_that_loses_counts_is_an_error(tmp_path, disk_full_at):
    store = Store(tmp_path / "a.sqlite")
    with disk_full_at(0), pytest.raises(OSError, match="2 counts could be written nowhere"):
        add(store, 2)
        store.close()


@pytest.mark.parametrize("pattern", ["a.sqlite", "a.sqlite-wal", "a.sqlite-lock", "*", "folder"])
def test_a_deleted_database_is_put_back_whole(tmp_path, pattern):
    (folder := tmp_path / "data").mkdir()
    with closing(Store(path := folder / "a.sqlite")) as store:
        add(store, 2)
        for each in folder.glob(pattern):
            each.unlink()
        if pattern == "folder":
            shutil.rmtree(folder)
        add(store)
        assert store.fault is None and shown(store) == stored(path) == 3
        with pytest.raises(ValueError, match="in use"):
            Store(path)
    assert stored(path) == 3


def test_a_file_that_takes_its_place_is_kept_too(store):
    add(store)
    Path(shutil.copy(VERSION_1, store.path.parent)).replace(store.path)
    add(store)
    [other] = store.path.parent.glob("*-found-*")
    assert stored(store.path) == 2 and other.read_bytes() == VERSION_1.read_bytes()


def test_a_second_service_is_refused_under_any_name(store):
    (link := store.path.with_name("link.sqlite")).symlink_to(store.path)
    with pytest.raises(ValueError, match="in use by another pvqcv serve"):
        Store(link)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda data: b"my notes, which are long enough for a header" * 9, "not a database"),
        (lambda data: data[:-4096], "is damaged"),
        (lambda data: data[:12288] + bytes(4096) + data[16384:], "is damaged"),
        ("DROP TABLE uptime", "its table uptime is missing"),
        (f"PRAGMA user_version = {_versions.VERSION + 1}", "upgrade"),
        ("PRAGMA application_id = 1", "another"),
    ],
)
def test_another_file_is_refused_and_left_alone(tmp_path, harm, message):
    Store(path := tmp_path / "a.sqlite").close()
    if callable(harm):
        path.write_bytes(harm(path.read_bytes()))
    else:
        with closing(sqlite3.connect(path)) as database:
            database.execute(harm)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        Store(path)
    assert path.read_bytes() == before


def test_version_1_opens_whole_wherever_its_upgrade_is_cut_off(tmp_path):
    path, copies = Path(shutil.copy(VERSION_1, tmp_path)), []
    with closing(_versions.connect(path)) as database:
        database.execute("PRAGMA cache_size = 1")  # so that half-made tables reach the disk
        database.set_trace_callback(lambda _: copies.append(as_after_a_crash(path, str(len(copies)))))
        _versions.prepare(database, path)
    assert len(copies) > 12
    for each in [*copies, path]:
        with closing(Store(each)) as store:
            assert register_cameras(store, {"door": "0"}, 2e9) == {"door": "door"}
            for name in "a", "renamed":
                register_shapes(store, "door", {"lines": {name: [0, 0, 1, 1]}}, None, 2e9)
            store.flush()
            table = history(
                store, "door", edges_of("day", (date(2026, 5, 1), date(2026, 5, 2)), ZoneInfo("Europe/Rome"))
            )
            assert store.note("instance") == "f2ac7c81" and stored(each) == 3
        assert table.series["renamed", "in"].column() == [2, None] and table.watched.tolist() == [5, 0]
        assert table.series["renamed", "out"].column() == [0, None]


def test_the_stays_of_version_1_are_summed(tmp_path):
    with closing(sqlite3.connect(path := shutil.copy(VERSION_1, tmp_path))) as database, database:
        for dwell in 9.0, 10.0, 2000.0:
            database.execute("INSERT INTO events VALUES (NULL, 900, 'yard', 'till', 'exit', ?)", [dwell])
        database.execute("INSERT INTO counts VALUES ('yard', 1, 'till', 'exit', 3)")
    with closing(Store(Path(path))) as store:
        assert stays(store, "yard", 900, 1800) == [
            {"zone": "till", "mean_stay": 673, "visits": [1, 1, 0, 0, 1]}
        ]
