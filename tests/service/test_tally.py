"""A camera's counts and watched time through breaks, on a clock of the test's own."""

import sqlite3
import time
from contextlib import closing

import cv2
import pytest

from pvqcv.media import Frame
from pvqcv.service.cameras._tally import Tally, end_visits_of_others
from pvqcv.service.cameras._watch import Watch
from pvqcv.service.database._names import register_cameras
from pvqcv.service.database._store import Store

ALL, DOOR = [0, 0, 1, 0, 1, 1, 0, 1], [0.5, 0, 0.5, 1]
NONE = {"lines": {}, "zones": {}, "ignore": {}}
FLOOR = NONE | {"zones": {"floor": ALL}}


class Site:
    """A service with one camera, whose frames the test gives."""

    def __init__(self, path, scene, detector):
        self.path, self._scene, self._options = path, scene, {"detector": detector}
        self.now = self._began = float(int(time.time()))

    def start(self, shapes=FLOOR, poll=None):
        self.store = Store(self.path)
        register_cameras(self.store, {"door": "0"}, self.now)
        self.tally = Tally(self.store, "door", shapes, poll, self.now)

    def stop(self, is_killed=False):
        if not is_killed:
            self.tally.close(self.now)
        self.store.close()

    def show(self, seconds, *places, interval=0.1, zoom=1, speed=0):
        for number in range(round(seconds / interval)):
            self.now += interval
            image = self._scene(*(x + speed * number for x in places))
            frame = Frame(cv2.resize(image, None, fx=zoom, fy=zoom), 0, self.now - self._began)
            self.tally.process(frame, self._options, "door", self.now, self.now)

    def ask(self, query):
        self.store.flush()
        with closing(sqlite3.connect(self.path)) as database:
            return database.execute(query).fetchall()

    def kinds(self):
        assert self.ask("SELECT total(count) FROM counts") == self.ask("SELECT count(*) FROM events")
        return [kind for (kind,) in self.ask("SELECT kind FROM events")]

    def seconds(self, table):
        return pytest.approx(self.ask(f"SELECT total(end - start) FROM {table}")[0][0], abs=0.25)


@pytest.fixture
def site(tmp_path, scene, find_bright):
    yield (site := Site(tmp_path / "a.sqlite", scene, find_bright))
    site.store.close()


@pytest.mark.parametrize("is_killed", [False, True])
def test_whoever_stays_through_a_restart_makes_one_visit(site, is_killed):
    site.start()
    site.show(3, 40, 120)
    site.stop(is_killed)
    assert site.kinds() == ["enter"] * 2 + ["exit"] * 2 * (not is_killed)
    site.now += 20
    site.start()
    site.show(6, 120)
    assert site.kinds() == ["enter", "enter", "exit"]
    site.show(24, interval=0.4)
    assert site.kinds() == ["enter", "enter", "exit", "exit"]
    dwells = [dwell for (dwell,) in site.ask("SELECT dwell FROM events WHERE kind = 'exit'")]
    assert is_killed or dwells == pytest.approx([3, 9], abs=0.6)


@pytest.mark.parametrize(("away", "empty", "place"), [(600, 0, 40), (5, 2, 120), (5, 6, 40)])
def test_somebody_else_after_a_restart_enters(site, away, empty, place):
    site.start()
    site.show(1, 40)
    site.stop()
    site.now += away
    site.start()
    site.show(empty)
    site.show(6, place)
    assert sorted(site.kinds()) == ["enter", "enter", "exit"]


@pytest.mark.parametrize("stall", [1.5, 4, 90, "an error"])
def test_a_stall_makes_no_second_visit(site, stall):
    site.start()
    site.show(1, 40, speed=2)
    if stall == "an error":
        site.tally.lose_tracks()
    else:
        site.now += stall
    site.show(6, 80)
    assert site.kinds() == ["enter"]


def test_a_zone_that_is_moved_or_renamed_keeps_its_visits_and_a_deleted_one_ends_them(site):
    site.start()
    site.show(1, 40)
    moved = [0, 0, 0.9, 0, 0.9, 1, 0, 1]
    for zones, renames in [({"floor": moved}, {}), ({"till": moved}, {"floor": "till"})]:
        site.tally.set_shapes(NONE | {"zones": zones}, NONE | {"zones": renames}, site.now)
        site.show(1, 40)
    assert site.kinds() == ["enter"]
    totals = site.tally.totals(site.store.totals(0, 1e10), is_online=True)
    assert totals["zones"] == {"till": {"entries": 1, "occupancy": 1}}
    site.tally.set_shapes(NONE, NONE, site.now)
    site.show(0.1, 40)
    assert site.kinds() == ["enter", "exit"]
    assert site.ask("SELECT dwell FROM events")[1][0] == pytest.approx(3, abs=0.5)


@pytest.mark.parametrize("fate", ["down", "down after a restart", "removed"])
def test_a_camera_that_never_comes_back_ends_its_visits(site, fate):
    site.start()
    site.show(1, 40)
    if fate != "down":
        site.stop(is_killed=True)
        site.start()
    if fate == "removed":
        end_visits_of_others(site.store, set())
    else:
        site.tally.check_silence(site.now + 60, site.now + 60)
        assert site.kinds() == ["enter"]
        site.tally.check_silence(site.now + 400, site.now + 400)
    assert site.kinds() == ["enter", "exit"]


def test_a_playlists_place_is_stored_with_each_count(site, scene):
    site.start()
    site.tally.seen.add(frame := Frame(scene(40), 0, 0.0), timestamp=1.4)
    site.show(1, 40)
    site.stop(is_killed=True)
    site.start()
    assert site.tally.seen.holds(frame, timestamp=1.4)


def test_shapes_in_pixels_stay_in_place_through_a_change_of_size_and_a_restart(site):
    site.start(NONE | {"lines": {"old": [80, 0, 80, 120]}})
    site.show(0.2)
    site.stop()
    site.start(NONE | {"lines": {"old": [80, 0, 80, 120], "typed": [160, 0, 160, 240], "half": DOOR}})
    site.show(2, 56, zoom=2, speed=3)
    middle = [160, 0, 160, 240]
    assert site.tally.shown_shapes()["lines"] == {"old": middle, "typed": middle, "half": DOOR}
    assert site.kinds() == ["in"] * 3


def test_too_low_a_rate_is_not_watched_at_lines(site):
    site.start(FLOOR | {"lines": {"door": DOOR}})
    site.show(2)
    site.show(6, interval=1)
    assert site.tally.watch.is_slow(site.now)
    site.show(2)
    assert (site.seconds("uptime"), site.seconds("slow")) == (9.9, 6)


def test_a_frozen_picture_is_not_watched_from_its_start(site):
    site.start()
    site.show(2, 40, speed=1)
    site.show(70, 60, interval=1)
    assert site.seconds("uptime") == 2.9 and not site.tally.watch.is_online(site.now)
    site.show(2, 62, speed=1)
    assert site.seconds("uptime") == 4.8 and site.kinds() == ["enter"]


def test_a_slowly_polled_camera_is_online_and_its_zones_count(site):
    site.start(poll=30)
    site.show(90, 40, interval=30)
    assert site.tally.watch.is_online(site.now + 34) and not site.tally.watch.is_online(site.now + 37)
    assert site.kinds() == ["enter"] and (site.seconds("uptime"), site.seconds("slow")) == (60, 0)


@pytest.mark.parametrize(
    ("frames", "seconds"),
    [
        ([(0.1, 0.1, 0.1)] * 10 + [(9, 9, 9)] + [(0.1, 0.1, 0.1)] * 10, 1.9),  # down
        ([(0.1, 0.1, 0.1)] * 10 + [(0.1, 9, 9)] + [(0.1, 0.1, 0.1)] * 10, 1.9),  # and its timestamps hide it
        ([(0.1, 0.1, 0.1)] * 10 + [(0.1, 3600, 0.1)] + [(0.1, 0.1, 0.1)] * 10, 1.9),  # the clock is set
        (([(0.1, 0, 0)] * 99 + [(0.1, 10, 10)]) * 3, 30),  # HLS, in segments of 10 s
    ],
)
def test_watched_time_goes_by_the_video_and_both_clocks(store, frames, seconds):
    watch, now, ticks = Watch(store, "door", None), 1e9, 0
    for gap, by_wall, by_ticks in frames:
        watch.saw_frame(gap, now := now + by_wall, ticks := ticks + by_ticks, has_lines=True)
    store.flush()
    with store.reading() as database:
        assert database.execute("SELECT total(end - start) FROM uptime").fetchone()[0] == pytest.approx(
            seconds
        )
        assert not database.execute("SELECT * FROM slow").fetchall()
