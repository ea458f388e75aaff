import csv
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from pvqcv.service.database._calendar import edges_of, start_of
from pvqcv.service.database._history import history
from pvqcv.service.database._names import register_cameras, register_shapes
from pvqcv.service.database._store import Count
from pvqcv.service.reports._tables import long_csv

ROME = ZoneInfo("Europe/Rome")
IN = ("a", "in")
LEFT, RIGHT = [0.2, 0, 0.2, 1], [0.8, 0, 0.8, 1]


def at(time_of_day):
    return datetime.fromisoformat(f"2026-05-01T{time_of_day}+02:00").timestamp()


def may_day(store, by="hour"):
    store.flush()
    return history(store, "door", edges_of(by, (date(2026, 5, 1),) * 2, ROME))


def shapes(**lines):
    return {"lines": lines, "zones": {}, "ignore": {}}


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
    start = start_of(day, zone)
    for moment in [
        start - 1,
        *(start + 3600 * hour + late for hour in range(hours) for late in (0, 3599)),
        start + 3600 * hours,
    ]:
        store.add(Count(moment, "door", *IN))
    store.flush()
    by_hour = history(store, "door", edges_of("hour", (day, day), zone))
    assert by_hour.series[IN].column() == [2] * hours and {each.date() for each in by_hour.starts(zone)} == {
        day
    }
    assert len({each.isoformat() for each in by_hour.starts(zone)}) == hours
    days = date.fromordinal(day.toordinal() - 1), date.fromordinal(day.toordinal() + 1)
    assert history(store, "door", edges_of("day", days, zone)).series[IN].column() == [1, 2 * hours, 1]


def test_a_gap_never_reads_as_zero(store):
    register_shapes(store, "door", shapes(**{"=a": LEFT}), None, at("08:00"))
    store.put("uptime", "door", at("08:30"), at("10:00"))
    store.put("uptime", "door", at("11:45"), at("11:50"))
    store.add(Count(at("08:40"), "door", "=a", "in"))
    table = may_day(store)
    assert table.series["=a", "in"].column()[7:13] == [None, 1, 0, None, 0, None]
    assert table.watched[7:13].tolist() == [0, 1800, 3600, 0, 300, 0]
    rows = list(csv.reader(long_csv({"@door": table}, ROME).splitlines()))
    assert rows[9] == ["'@door", "2026-05-01T08:00:00+02:00", "1800.0", "'=a", "in", "1"]
    assert rows[11][-1] == ""


def test_a_shape_is_watched_only_while_it_is_there(store):
    store.put("uptime", "door", at("08:00"), at("13:00"))
    for hour, more in [("08:00", {}), ("09:30", {"a": RIGHT}), ("11:00", {}), ("12:00", {"a": RIGHT})]:
        register_shapes(store, "door", shapes(old=LEFT, **more), None, at(hour))
    series = may_day(store).series
    assert series[IN].column()[8:14] == [None, 0, 0, None, 0, None]
    assert series[IN].watched[9] == 1800 and series["old", "in"].column()[8:13] == [0] * 5


def test_too_low_a_rate_is_watched_for_zones_alone(store):
    register_shapes(store, "door", shapes(a=LEFT) | {"zones": {"a": [0, 0, 1, 0, 1, 1]}}, None, at("08:00"))
    store.put("uptime", "door", at("08:00"), at("10:00"))
    store.put("slow", "door", at("08:45"), at("10:00"))
    table = may_day(store)
    assert table.series[IN].column()[8:10] == [0, None] and table.watched[8:10].tolist() == [2700, 0]
    assert table.series["a", "enter"].watched[8:10].tolist() == [3600, 3600]


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([{"c": LEFT, "b": RIGHT}], {"c": 1, "b": 2}),
        ([{"b": LEFT, "a": RIGHT}], {"b": 1, "a": 2}),
        ([{"c": LEFT}, {"d": LEFT}, {"a": LEFT}], {"a": 1, "b": 2}),
        ([{"c": LEFT}, {"c": LEFT, "a": [0, 0, 1, 1]}], {"c": 1, "a": 0, "b": 2}),
        ([{"a": LEFT}, {"b": LEFT}], {"b": 1, "b (2)": 2}),  # the two are not added up
        ([{"a": [0, 0, 1, 1]}], {"a": 1, "b": 2}),
    ],
)
def test_history_follows_a_rename(store, steps, expected):
    register_shapes(store, "door", shapes(a=LEFT, b=RIGHT), None, at("08:00"))
    store.put("uptime", "door", at("08:00"), at("12:00"))
    for name in "abb":
        store.add(Count(at("08:30"), "door", name, "in"))
    for number, lines in enumerate(steps):
        register_shapes(store, "door", shapes(**lines), None, at("09:00") + number)
    series = may_day(store, "day").series
    assert {name: each.column()[0] for (name, kind), each in series.items() if kind == "in"} == expected


def test_a_camera_is_renamed_if_its_source_is_the_same(store):
    first, second = "rtsp://me:hunter2@host/?channel=1", "rtsp://me:hunter2@host/?channel=2"
    assert register_cameras(store, {"door": first}, 1) == {"door": "door"}
    assert register_cameras(store, {"front": first, "yard": second}, 2) == {"front": "door", "yard": "yard"}
    # As when two cameras have swapped their addresses.
    assert register_cameras(store, {"front": second, "yard": first}, 3) == {"front": "door", "yard": "yard"}
    assert register_cameras(store, {"door": "0"}, 4) == {"door": "door (2)"}
    store.flush()
    with store.reading() as database:
        assert database.execute("SELECT time, old, new FROM renames").fetchall() == [(2, "door", "front")]
        assert "hunter2" not in "".join(database.iterdump())
