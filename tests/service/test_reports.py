"""The overview, the exports, today's events, heat maps and the check of a camera."""

import base64
import csv
import time
from datetime import date, datetime
from zoneinfo import ZoneInfo

import cv2
import numpy as np
import pytest

from pvqcv.service.cameras import _scans
from pvqcv.service.database._store import Count
from pvqcv.service.reports._overview import overview
from pvqcv.tracking.statistics import _slit_scan

ROME = ZoneInfo("Europe/Rome")
SHOP = """timezone = "Europe/Rome"
[cameras."=Tür"]
source = "http://127.0.0.1:1/"
lines = {a = [0, 0, 1, 1], b = [0, 1, 1, 0]}
zones.till = [0, 0, 1, 0, 1, 1]
[areas.shop]
lines."=Tür" = ["a"]
"""


def at(text):
    return datetime.fromisoformat(f"2026-{text}").replace(tzinfo=ROME).timestamp()


@pytest.fixture
def shop(serve):
    """Watched from 1 March to noon on 10 April, but for 3 April. Each day, 2 come at 09:10 and 1 at 17:10."""
    service = serve(SHOP)
    store = service.state.stores[0]
    store.put("uptime", "=Tür", at("03-01"), at("04-03"))
    store.put("uptime", "=Tür", at("04-04"), at("04-10 12:00"))
    days = [f"03-{day:02}" for day in range(1, 32)] + [f"04-{day:02}" for day in range(1, 11) if day != 3]
    for day in days:
        for clock, *event in [
            ("09:10", "a", "in"),
            ("09:10", "a", "in"),
            ("09:20", "b", "in"),
            ("09:30", "till", "exit", 5.0),
            ("09:31", "till", "exit", 95.0),
            ("17:10", "a", "in"),
            ("23:50", "a", "out"),
        ]:
            if (moment := at(f"{day} {clock}")) < at("04-10 12:00"):
                store.add(Count(moment, "=Tür", *event))
    store.add(Count(at("04-06 02:00"), "=Tür", "a", "out"))
    store.flush()
    area = service.state.areas["shop"]
    service.report = lambda unit: overview(
        {area.cameras[0]: ["a"]}, area, unit, date(2026, 4, 10), ROME, at("04-10 12:00")
    )
    return service


def test_a_period_under_way_is_set_beside_as_much_of_the_one_before(shop):
    day, month = shop.report("day"), shop.report("month")
    assert [day["period"]["total"]["in"], day["before"]["so_far"]["in"], day["before"]["total"]["in"]] == [
        2,
        2,
        3,
    ]
    hours = day["period"]["steps"]
    assert [(each["in"], each["watched"]) for each in hours[9:13]] == [(2, 1), (0, 1), (0, 1), (None, None)]
    assert [each["in"] for each in month["period"]["steps"][:5]] == [3, 3, None, 3, 3]
    assert month["period"]["total"] == {
        "start": "2026-04-01T00:00:00+02:00",
        "in": 26,
        "out": 9,
        "watched": 0.895,
        "unwatched_seconds": 86_400,
    }
    assert (month["before"]["so_far"]["in"], month["before"]["total"]["in"]) == (29, 93)
    year = shop.report("year")
    assert [each["in"] for each in year["period"]["steps"][:5]] == [None, None, 93, 26, None]
    assert (year["before"]["total"]["in"], year["before"]["total"]["watched"]) == (None, 0)


def test_busy_hours_stays_and_the_daily_difference(shop):
    week = shop.report("week")
    assert (week["period"]["from"], week["grid"]["from"]) == ("2026-04-06", "2026-03-14")
    # The clocks changed on a Sunday, and a Friday was not watched.
    assert np.array(week["grid"]["in"]).tolist() == [[2 * (h == 9) + (h == 17) for h in range(24)]] * 7
    assert week["stays"] == [{"camera": "=Tür", "zone": "till", "mean_stay": 50, "visits": [5, 0, 5, 0, 0]}]
    days = [(each["start"][8:10], each["in"] - each["out"]) for each in week["balance"]]
    assert days[:3] == [("04", 2), ("05", 1), ("06", 2)] and len(days) == 7


@pytest.mark.parametrize(
    ("query", "starts", "counts"),
    [
        ("by=week&from=2026-03-25&to=2026-04-07", ["03-23", "03-30", "04-06"], [21, 18, 14]),
        ("by=month&from=2026-02-10&to=2026-04-01", ["02-01", "03-01", "04-01"], [None, 93, 26]),
    ],
)
def test_calendar_weeks_and_months(shop, query, starts, counts):
    found = shop.client.get(f"/api/counts?camera==Tür&{query}").json
    assert [each[5:10] for each in found["starts"]] == starts and found["series"][0]["counts"] == counts
    assert b"<svg" in shop.client.get(f"/api/chart.svg?camera==Tür&{query}").data


def test_the_export_is_a_table_for_a_spreadsheet(shop):
    def rows(query):
        data = shop.client.get(f"/api/export.csv?{query}").data
        assert data.startswith(b"\xef\xbb\xbf")
        return list(csv.reader(data.decode("utf-8-sig").splitlines()))

    assert rows("by=day&from=2026-04-02&to=2026-04-03&area=shop") == [
        ["day", "'=Tür: a in", "'=Tür: a out", "% watched"],
        ["2026-04-02", "3", "1", "100"],
        ["2026-04-03", "", "", "0"],
    ]
    hours = rows("by=hour&from=2026-03-29&to=2026-03-29")
    assert len(hours) == 24 and hours[9] == ["2026-03-29 09:00", "2", "0", "1", "0", "0", "100"]
    assert len(rows("by=day&from=2999-01-01")) == 1


@pytest.mark.parametrize("query", ["period=decade", "date=soon", "date=0001-01-01", "date=9999-12-31"])
def test_a_wrong_overview_is_named(serve, query):
    reply = serve(SHOP).client.get(f"/api/overview?{query}")
    assert reply.status_code == 400 and reply.json["error"]


def test_todays_events_are_listed_after_a_restart_too(serve):
    service = serve(SHOP)
    for moment in service.state.midnight() - 1, time.time():
        service.state.stores[0].add(Count(moment, "=Tür", "till", "exit", 2.5))
    service.stop()
    [event] = serve(SHOP).client.get("/api/events?camera==Tür").json
    assert event.pop("datetime") and event == {"event": "exit", "zone": "till", "dwell": 2.5}


def test_a_check_is_bounded_and_only_the_heat_reaches_the_disk(serve, camera, until, monkeypatch, tmp_path):
    monkeypatch.setattr(_slit_scan, "BAND_COLUMNS", 25)
    monkeypatch.setattr(_scans, "_DOUBT_SECONDS", 0.5)
    text = f'[cameras.door]\nsource = "{camera.url}"\nlines.a = [0.5, 0, 0.5, 1]'
    service = serve(text)

    def marked():
        return [band for band in service.get("api/check?camera=door") if band["marks"]]

    band = until(marked)[0]
    jpeg = np.frombuffer(base64.b64decode(band["picture"].partition(",")[2]), np.uint8)
    assert list(cv2.imdecode(jpeg, cv2.IMREAD_COLOR).shape[1::-1]) == band["size"]
    assert band["line"] == "a" and band["marks"][0]["datetime"][:10] == service.state.today().isoformat()
    [scan] = service.state.cameras["door"]._scans._scans.values()
    assert len(scan.bands) <= _scans.MAX_BANDS
    result = service.client.post("/api/check?camera=door", json={"counted": 19, "false": 1, "missed": 1}).json
    assert result["accuracy"] == 0.9
    assert service.client.get("/api/heatmap?camera=door").mimetype == "image/jpeg"
    service.stop()
    seconds = service.state.cameras["door"]._heat._grid.seconds.sum()
    assert seconds > 5 and not any(b"JFIF" in each.read_bytes() for each in tmp_path.iterdir())
    camera.is_up = False
    service = serve(text)
    assert service.state.cameras["door"]._heat.between(0, 1e12).seconds.sum() == pytest.approx(seconds)
    assert service.get("api/setup")["cameras"]["door"]["check"] == result
