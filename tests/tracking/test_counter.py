import json
import pickle

import numpy as np
import pytest

from pvqcv import Detections
from pvqcv.tracking import Counter, Event, Line, Zone
from pvqcv.tracking.statistics import _timeline

LINE = Line([100, 0, 100, 200])
ZONE = Zone([100, 0, 200, 0, 200, 200, 100, 200])


@pytest.fixture
def walk(people):
    """Show person 1 at one point a second. A bare number is an x, and None is a frame without them."""

    def run(counter, path):
        events = []
        for time, at in enumerate(path):
            found = people() if at is None else people(at if isinstance(at, tuple) else (at, 100))
            events += counter.update(found, [1] * len(found), time)
        return events

    return run


@pytest.mark.parametrize(
    ("path", "kinds"),
    [
        ([50, 150], ["in"]),
        ([150, 100, 50], ["out"]),
        ([50, 150, 50, 150], ["in", "out", "in"]),
        ([50, *[96, 104] * 9, 150], ["in"]),
        ([50, *[96, 104] * 9, 50], []),
        ([98, 150], []),
        ([50, None, None, 150], ["in"]),
        ([(50, 300), (150, 300)], []),
        ([(50, 100), (50, 300), (150, 300), (150, 100), (50, 100)], ["out"]),
        ([(50, 100), (102, 190), (150, 300)], ["in"]),
    ],
)
def test_crossings(walk, path, kinds):
    counter = Counter([LINE])
    assert [event.kind for event in walk(counter, path)] == kinds
    [line] = counter.summary()["lines"]
    assert (line["in"], line["out"]) == (kinds.count("in"), kinds.count("out"))


@pytest.mark.parametrize(
    "ends", [(200, 0, 200, 400), (200, 400, 200, 0), (0, 200, 400, 200), (400, 0, 0, 400)]
)
def test_directions_are_supervisions(people, ends):
    import supervision as sv

    theirs, ours = sv.LineZone(sv.Point(*ends[:2]), sv.Point(*ends[2:])), Counter([Line(ends)])
    for time, at in enumerate([100] * 3 + [300] * 3):
        theirs.trigger(people((at, at)).to_supervision([1]))
        ours.update(people((at, at)), [1], time)
    [line] = ours.summary()["lines"]
    assert (line["in"], line["out"]) == (theirs.in_count, theirs.out_count) != (0, 0)


@pytest.mark.parametrize(("anchor", "count"), [("centre", 0), ("feet", 1)])
def test_the_anchor(walk, anchor, count):
    assert len(walk(Counter([Line([100, 120, 100, 200])], anchor=anchor), [50, 150])) == count


def test_visits_and_their_summary(walk):
    counter = Counter(zones=[ZONE])
    events = walk(counter, [50, 102, 97, 103, 150, 250, 150, None, 150, None, None])
    assert events == [
        Event(time=1, id=1, event="enter", zone=1, count=1),
        Event(time=5, id=1, event="exit", zone=1, count=0, dwell=3),
        Event(time=6, id=1, event="enter", zone=1, count=1),
        Event(time=10, id=1, event="exit", zone=1, count=0, dwell=2),
    ]
    assert json.loads(json.dumps(counter.summary())) == {
        "people": 1,
        "seconds": 10,
        "lines": [],
        "zones": [
            {
                "points": [[100, 0], [200, 0], [200, 200], [100, 200]],
                "people": 1,
                "entries": 2,
                "occupancy": 0,
                "max_occupancy": 1,
                "mean_occupancy": 0.5,
                "mean_dwell": 5,
                "max_dwell": 5,
            }
        ],
    }


def test_finishing_ends_open_visits_once(walk):
    counter = Counter(zones=[ZONE])
    walk(counter, [150, 150, 150])
    assert counter.finish() == [Event(time=2, id=1, event="exit", zone=1, count=0, dwell=2)]
    assert counter.finish() == []


def test_boxes_without_an_id_do_not_count(people):
    counter = Counter([LINE], [ZONE])
    for time, x in enumerate([50, 150]):
        counter.update(people((x, 50), (x, 90), (x, 120), (x, 150)), [-1, 0, -1, 9], time)
    summary = counter.summary()
    assert summary["people"] == summary["lines"][0]["in"] == summary["zones"][0]["max_occupancy"] == 2


def test_the_timeline_lists_changes(walk):
    counter = Counter([LINE], [ZONE])
    assert counter.timeline()["time"] == [] and counter.summary()["people"] == 0
    walk(counter, [None, 50, 50, 150, 150, 50, 50])
    assert counter.timeline() == {
        "time": [0, 1, 3, 5, 6],
        "people": [0, 1, 1, 1, 1],
        "lines": [{"in": [0, 0, 1, 1, 1], "out": [0, 0, 0, 1, 1]}],
        "zones": [{"occupancy": [0, 0, 1, 0, 0]}],
    }


def test_memory_is_bounded_and_totals_and_peaks_survive(people, monkeypatch):
    monkeypatch.setattr(_timeline, "MAX_SAMPLES", 32)
    counter, sizes = Counter([LINE], [ZONE]), []
    for frame in range(1000):
        found, ids = people((50 + frame % 2 * 100, 100)), [1000 + frame // 2]
        if frame == 301:
            found, ids = people((150, 100), (150, 50)), [*ids, 7]
        counter.update(found, ids, 2.0 * frame)
        sizes.append(len(pickle.dumps(counter)))
    timeline = pickle.loads(pickle.dumps(counter)).timeline()
    assert max(sizes) < 1.1 * max(sizes[:200]) and len(timeline["time"]) <= 32
    assert (timeline["people"][-1], timeline["lines"][0]["in"][-1]) == (501, 500)
    assert max(timeline["zones"][0]["occupancy"]) == 2 and (np.diff(timeline["time"]) > 0).all()


@pytest.mark.parametrize(
    ("ids", "time", "message"),
    [
        ([1], 2, "one for each box"),
        ([1.0, 2.0], 2, "integers"),
        ([3, 3], 2, "same id"),
        ([1, 2], 0, "went back"),
    ],
)
def test_a_bad_frame_is_refused(people, ids, time, message):
    counter = Counter()
    counter.update(people(), [], 1)
    with pytest.raises(ValueError, match=message):
        counter.update(people((1, 1), (2, 2)), ids, time)


def test_bad_settings_are_refused():
    with pytest.raises(TypeError, match="list of Line"):
        Counter([ZONE])
    with pytest.raises(ValueError, match="anchor"):
        Counter(anchor="head")


def clipped_walk(counter, start, step, frames, size=(320, 240), first_id_at=0):
    """The events of one person of 40 x 100, whose box the picture cuts, and who is lost when half is out."""
    events = []
    for number in range(frames):
        centre = np.add(start, np.multiply(step, number))
        box = np.r_[centre - (20, 50), centre + (20, 50)].clip(0, size * 2)  # noqa: RUF005
        boxes = box[None][: int((box[2:] - box[:2]).prod() >= 2000)]
        ids = [1 if number >= first_id_at else -1] * len(boxes)
        events += counter.update(Detections(boxes, np.ones(len(boxes))), ids, number / 10)
    return [event.kind for event in events]


@pytest.mark.parametrize("first_id_at", [0, 2, 9, 25])
def test_boxes_from_before_the_id_count(first_id_at):
    counter = Counter([Line([100, 0, 100, 240])])
    assert clipped_walk(counter, (85, 120), (6, 0), 30, first_id_at=first_id_at) == ["in"]


def test_a_stray_box_is_not_the_start_of_somebody_elses_track(people):
    counter = Counter([LINE])
    for number in range(10):
        counter.update(people((40, 100), (130, 100)), [-1, 1 if number > 4 else -1], number / 10)
    assert counter.summary()["lines"][0]["in"] == 0


@pytest.mark.parametrize(
    ("line", "anchor", "start", "step", "kinds"),
    [
        ([0, 232, 320, 232], "feet", (160, 100), (0, 6), ["out"]),
        ([0, 232, 320, 232], "centre", (160, 100), (0, 6), ["out"]),
        ([0, 232, 320, 232], "centre", (160, 280), (0, -5), ["in"]),
        ([0, 232, 320, 232], "feet", (160, 280), (0, -5), ["in"]),
        ([6, 0, 6, 240], "centre", (120, 120), (-5, 0), ["out"]),
        ([314, 0, 314, 240], "centre", (350, 120), (-5, 0), ["out"]),
        ([0, 232, 100, 232], "centre", (160, 100), (0, 6), []),  # past the line's end
        ([0, 232, 320, 232], "centre", (-30, 200), (12, 0), []),  # along the edge
    ],
)
def test_a_line_near_the_edge(line, anchor, start, step, kinds):
    assert clipped_walk(Counter([Line(line)], anchor=anchor, size=(320, 240)), start, step, 40) == kinds


def test_somebody_unseen_and_a_newcomer_are_not_two_at_once(people):
    counter = Counter(zones=[ZONE])
    for number, person in enumerate([1, 1, 1, None, 2, 2]):
        found = people((150, 100)) if person else people()
        assert all(event.count <= 1 for event in counter.update(found, [person] * len(found), number / 10))
    assert (
        counter.summary()["zones"][0]["max_occupancy"]
        == max(counter.timeline()["zones"][0]["occupancy"])
        == 1
    )
    counter.update(people((120, 100), (180, 100)), [1, 2], 0.6)
    assert counter.summary()["zones"][0]["max_occupancy"] == 2


def test_an_outage_is_neither_empty_nor_occupied(people):
    counter = Counter([Line([150, 0, 150, 200])], [ZONE])
    for time in [*np.arange(0, 2.01, 0.1), *np.arange(32, 34.01, 0.1)]:
        counter.update(people((120 if time < 10 else 180, 100)), [1], time)
    summary = counter.summary()
    [zone], [line] = summary["zones"], summary["lines"]
    assert (summary["seconds"], summary["outage_seconds"], line["in"]) == (34, 30, 0)
    assert (zone["mean_occupancy"], zone["max_dwell"], zone["entries"]) == (1, 4, 2)
    np.testing.assert_allclose(counter.timeline()["outages"], [[2, 32]])


def test_fractions_are_of_the_frame(walk):
    counter = Counter({"door": Line([0.5, 0, 0.5, 1])}, [Zone([0.5, 0, 1, 0, 1, 1, 0.5, 1])], size=(200, 200))
    assert [(event.shape, event.kind) for event in walk(counter, [50, 150])] == [("door", "in"), (1, "enter")]
    assert Zone([0, 0, 1, 0, 0, 1]).contains([[50, 50], [150, 150]], (200, 200)).tolist() == [True, False]
    with pytest.raises(ValueError, match="give size"):
        Counter([Line([0.5, 0, 0.5, 1])])
