import csv
import shutil
import sqlite3
from contextlib import closing
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from pvqcv.service._governor import MAX_RATE, Governor
from pvqcv.service._history import as_csv, history, midnight
from pvqcv.service._store import Count, Store

ROME = ZoneInfo("Europe/Rome")
IN = ("a", "in")


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "counts.sqlite")) as opened:
        yield opened


def at(text):
    return datetime.fromisoformat(text).timestamp()


def watch(store, start, end):
    for moment in range(int(start), int(end) + 1, 5):
        store.saw_frame("door", moment)


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Rome", date(2026, 3, 29), 23),
        ("Europe/Rome", date(2026, 10, 25), 25),
        ("Asia/Kathmandu", date(2026, 5, 1), 24),
        ("America/Santiago", date(2026, 9, 6), 23),  # it has no midnight
    ],
)
def test_hours_and_days_are_local(store, zone, day, hours):
    zone = ZoneInfo(zone)
    start = midnight(day, zone)
    for moment in [
        start - 1,
        *(start + 3600 * hour + late for hour in range(hours) for late in (0, 3599)),
        start + 3600 * hours,
    ]:
        store.add(Count(moment, "door", *IN))
    store.flush()
    by_hour = history(store, "door", "hour", (day, day), zone)
    assert by_hour.column(IN) == [2] * hours and {each.date() for each in by_hour.starts} == {day}
    assert len({each.isoformat() for each in by_hour.starts}) == hours
    days = date.fromordinal(day.toordinal() - 1), date.fromordinal(day.toordinal() + 1)
    assert history(store, "door", "day", days, zone).column(IN) == [1, 2 * hours, 1]


def test_a_gap_never_reads_as_zero(store):
    watch(store, at("2026-05-01T08:30+02:00"), at("2026-05-01T10:00+02:00"))
    store.flush()
    watch(store, at("2026-05-01T11:45+02:00"), at("2026-05-01T11:50+02:00"))
    store.add(Count(at("2026-05-01T08:40+02:00"), "door", "=a", "in"))
    store.flush()
    table = history(store, "door", "hour", (date(2026, 5, 1),) * 2, ROME)
    assert table.column(("=a", "in"))[7:13] == [None, 1, 0, None, 0, None]
    assert table.watched[7:13].tolist() == [0, 1800, 3600, 0, 300, 0]
    rows = list(csv.reader(as_csv({"@door": table}).splitlines()))
    assert (
        rows[9] == ["'@door", "2026-05-01T08:00:00+02:00", "1800.0", "'=a", "in", "1"] and rows[11][-1] == ""
    )


def test_a_full_disk_is_reported_and_nothing_is_lost(store, disk_full_at, caplog):
    for number in range(3000):
        store.add(Count(1e9 + number, "door", *IN))
    with disk_full_at(20_000):
        store.flush()
        assert store.fault and store.totals("door", 0, 2e9)[IN] == 3000
    assert "kept in memory" in caplog.text
    store.flush()
    with store.reading() as database:
        assert database.execute("SELECT count(*) FROM events").fetchone() == (3000,)
    assert store.fault is None and store.totals("door", 0, 2e9)[IN] == 3000


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        (None, "not a database"),
        ("PRAGMA user_version = 2", "upgrade"),
        ("PRAGMA application_id = 1", "another"),
    ],
)
def test_another_file_is_refused_and_left_alone(tmp_path, statement, message):
    path = tmp_path / "a.sqlite"
    if statement:
        Store(path).close()
        with closing(sqlite3.connect(path)) as database:
            database.execute(statement)
    else:
        path.write_text("my notes, which are long enough for a header" * 9)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        Store(path)
    assert path.read_bytes() == before


def test_a_database_of_schema_1_opens(tmp_path):
    with closing(
        Store(Path(shutil.copy(Path(__file__).with_name("fixtures") / "counts-1.sqlite", tmp_path)))
    ) as store:
        table = history(store, "door", "day", (date(2026, 5, 1), date(2026, 5, 2)), ROME)
    assert table.column(IN) == [2, None] and table.watched.tolist() == [5, 0]


@pytest.mark.parametrize(
    ("gaps", "source_rate", "overloaded"),
    [([1], 5, False), ([1, 2], 15, False), ([3], 30, False), ([1, 1, 2], 10, True), ([3, 6], 30, True)],
)
def test_dropped_frames_are_overload_whatever_the_load(gaps, source_rate, overloaded):
    governor = Governor()
    for gap in gaps * 20:
        governor.saw_frame(gap, gap / source_rate)
    governor.update(0.1)
    assert governor.is_overloaded == overloaded


def test_overload_lowers_the_rate_says_so_and_passes(caplog):
    governor = Governor()
    for _ in range(40):
        governor.update(min(governor.rate / 5, 1))  # the processor can do five frames a second
    assert 3.5 <= governor.rate <= 4.5 and governor.pause == 1 / governor.rate
    for _ in range(40):
        governor.update(0.2)
    assert (governor.rate, governor.pause) == (MAX_RATE, 0) and len(caplog.records) == 2
