import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import pvqcv
from pvqcv.media import read_video
from pvqcv.pipeline._pipeline import Footage

DOOR, ALL, LEFT = [0.5, 0, 0.5, 1], [0, 0, 1, 0, 1, 1, 0, 1], [0, 0, 0.9, 0, 0.9, 1, 0, 1]
STREET = Path(__file__).parents[2] / "data/street.mp4"


def happened(events):
    return [(event.shape, event.kind) for event in events]


@pytest.fixture
def walk(scene):
    """walk(pipeline, frames) shows those frames of somebody who goes right, and gives the results."""
    return lambda pipeline, frames: [pipeline.process(scene(20 + 4 * n), n / 10) for n in frames]


def events_of(results):
    return [event for result in results for event in result.events]


def test_it_gives_what_the_functions_give():
    pipeline = pvqcv.Pipeline({"door": DOOR}, {"floor": ALL})
    results = [pipeline.process(frame, frame.time) for frame in read_video(STREET)]
    theirs = list(pvqcv.track(STREET, lines={"door": DOOR}, count_zones={"floor": ALL}))
    assert [each.ids.tolist() for each in results] == [each.ids.tolist() for each in theirs]
    events = happened(events_of(results) + pipeline.close())
    assert events == happened(events_of(theirs))
    assert ("door", "in") in events and events.count(("floor", "enter")) == events.count(("floor", "exit"))


def test_an_events_fields_are_its_json(walk, find_bright):
    pipeline = pvqcv.Pipeline({"door": DOOR}, [ALL], find_bright, start_time="2026-05-01T08:30:00+02:00")
    enter, crossing = events_of(walk(pipeline, range(30)))
    assert (enter.zone, enter.shape, enter.line, crossing.line, crossing.event) == (1, 1, None, "door", "in")
    row = json.loads(json.dumps(crossing.to_json()))
    assert row.pop("datetime") == crossing.datetime.isoformat(timespec="milliseconds")
    assert row == {
        key: getattr(crossing, key) for key in ("source", "frame", "time", "id", "event", "line", "count")
    }


def test_shapes_change_under_way(walk, find_bright):
    pipeline = pvqcv.Pipeline(
        {"early": [0.3, 0, 0.3, 1]}, {"stays": ALL, "moves": ALL, "goes": ALL}, find_bright
    )
    before = walk(pipeline, range(12))
    pipeline.set_shapes({"door": DOOR, "early": [48, 0, 48, 120]})
    pipeline.set_shapes(zones={"moves": LEFT, "stays": ALL})
    after = walk(pipeline, range(12, 25))
    assert happened(events_of(after)) == [
        ("moves", "exit"),
        ("goes", "exit"),
        ("moves", "enter"),
        ("door", "in"),
    ]
    assert [(line["name"], line["in"]) for line in after[-1].counts["lines"]] == [("door", 1), ("early", 1)]
    assert before[-1].ids.tolist() == after[-1].ids.tolist() == [1]
    assert after[-1].counts["zones"][0]["mean_occupancy"] > 0.9
    pipeline.set_shapes(zones={"stays": ALL})
    assert happened(exits := pipeline.close()) == [("moves", "exit"), ("stays", "exit")]
    assert exits[1].dwell > 1.9 > exits[0].dwell and pipeline.close() == []


def test_an_unnamed_shape_keeps_its_total_under_a_new_number(walk, find_bright):
    pipeline = pvqcv.Pipeline([[0.9, 0, 0.9, 1], DOOR], detector=find_bright)
    walk(pipeline, range(20))
    pipeline.set_shapes([DOOR])
    assert walk(pipeline, [20])[0].counts["lines"] == [{"points": [[80, 0], [80, 120]], "in": 1, "out": 0}]


@pytest.mark.parametrize(
    "mistake",
    [
        lambda pipeline, image: pipeline.process(image, 0.2),
        lambda pipeline, image: pipeline.process(image, float("nan")),
        lambda pipeline, image: pipeline.process(image, None),
        lambda pipeline, image: pipeline.process(None, 99),
        lambda pipeline, image: pipeline.process(image / 255, 99),
        lambda pipeline, image: pipeline.process(image[:0], 99),
        lambda pipeline, image: pipeline.process(image[:7], 99),  # which the detector refuses
        lambda pipeline, image: pipeline.set_shapes({"far": [900, 0, 900, 50]}),
        lambda pipeline, image: pipeline.set_shapes({}, {"flat": [0, 0, 1, 1]}),
    ],
)
def test_a_mistake_leaves_it_as_it_was(walk, scene, find_bright, mistake):
    def find(image):
        return find_bright(image) if len(image) > 7 else "nothing"

    outcomes = []
    for errs in (False, True):
        pipeline = pvqcv.Pipeline([DOOR], [ALL], find)
        walk(pipeline, range(14))
        if errs:
            with pytest.raises((TypeError, ValueError)):
                mistake(pipeline, scene(140))
        results = walk(pipeline, range(14, 22))
        outcomes.append([(r.index, r.detections.xyxy.tolist(), r.events, r.counts) for r in results])
    assert outcomes[0] == outcomes[1]


def test_a_refused_first_frame_does_not_set_the_size(scene, find_bright):
    pipeline = pvqcv.Pipeline([[100, 0, 100, 120]], detector=find_bright)
    with pytest.raises(ValueError, match="outside the 50x120 picture"):
        pipeline.process(scene()[:, :50], 5)
    assert pipeline.process(scene(), 0).counts["lines"][0]["points"] == [[100, 0], [100, 120]]


@pytest.mark.parametrize("form", ["arrays", "lists", "supervision"])
def test_confidences_are_not_taken_for_scores(walk, find_bright, form):
    def find(image):
        xyxy, confidence = find_bright(image)
        xyxy, confidence = np.vstack([[[130, 5, 150, 35]], xyxy]), np.append(0.2, confidence)
        if form == "supervision":
            import supervision

            return supervision.Detections(xyxy.astype(float), confidence=confidence)
        return (xyxy, confidence) if form == "arrays" else [xyxy.tolist(), confidence.tolist()]

    last = walk(pvqcv.Pipeline([DOOR], detector=find), range(25))[-1]
    assert (last.counts["people"], last.counts["lines"][0]["in"]) == (1, 1)
    np.testing.assert_allclose(last.detections.confidence, [0.95], atol=1e-6)
    assert len(walk(pvqcv.Pipeline(detector=find, threshold=0.2), [0])[0].detections) == 2


@pytest.mark.parametrize(
    ("given", "message"),
    [(None, "must give"), (([[0, 0, 9, 9]], [87]), "from 0 to 1"), (([[9, 9, 0, 0]], [1]), "ends before")],
)
def test_a_detector_that_gives_something_else_is_named(scene, given, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pvqcv.Pipeline(detector=lambda _: given).process(scene(), 0)


def test_two_boxes_of_one_object_count_once(walk, scene, find_bright):
    def find_twice(image):
        [box], _ = find_bright(image)
        return [box, np.add(box, [0, 1, 0, 1])], [0.9, 0.85]

    assert happened(events_of(walk(pvqcv.Pipeline([DOOR], detector=find_twice), range(30)))) == [(1, "in")]
    [result] = pvqcv.detect([(0.0, scene(50))], detector=find_twice)
    assert len(result.detections) == 2


def test_a_result_keeps_its_picture_and_a_pipeline_pickles(scene):
    pipeline, image = pvqcv.Pipeline([DOOR]), scene(50)
    result = pipeline.process(image, 0)
    image[:] = 0
    np.testing.assert_array_equal(result.image, scene(50))
    assert pickle.loads(pickle.dumps(pipeline)).process(image, 0.1).index == 1


def test_timed_images_are_a_source_and_the_last_result_carries_the_exits(scene, find_bright):
    frames = [(100 + n / 5, scene(20 + 4 * n)) for n in range(20)]
    results = list(pvqcv.track(iter(frames), count_zones={"floor": ALL}, detector=find_bright))
    assert [result.time for result in results] == [time for time, _ in frames]
    assert happened(results[-1].events) == [("floor", "exit")] and results[-1].events[0].dwell > 3
    with pytest.raises(ValueError, match="the time of frame 1"):
        pvqcv.count(frames[::-1], detector=find_bright)


def test_the_heat_map_is_hottest_where_people_stay(scene, find_bright):
    pipeline = pvqcv.Pipeline(detector=find_bright, pictures=["heatmap"])
    assert pipeline.picture("heatmap") is None
    for number, x in enumerate([*range(20, 120, 4), *[120] * 100]):
        pipeline.process(scene(x), number / 10)
    picture = pipeline.picture("heatmap").astype(int)
    stood, passed, empty = (picture[6 * y, 6 * x] for x, y in [(120, 60), (60, 60), (60, 100)])
    assert stood.argmax() == 2 and np.ptp(passed) > 30 and passed.argmax() != 2 and np.ptp(empty) == 0
    with pytest.raises(ValueError, match="pictures="):
        pvqcv.Pipeline().picture("heatmap")


@pytest.mark.parametrize("line", [[0.5, -0.1, 0.5, 1.1], [0.5, -1, 0.5, 2]])
def test_fractions_may_reach_beyond_the_picture(scene, find_bright, line):
    counts = pvqcv.Pipeline([line], detector=find_bright).process(scene(), 0).counts
    assert counts["lines"][0]["points"] == [[80, 120 * line[1]], [80, 120 * line[3]]]


def test_fractions_do_not_mix_with_pixels(scene, find_bright):
    with pytest.raises(ValueError, match="mixes fractions"):
        pvqcv.Pipeline([[0.5, 0, 0.5, 120]], detector=find_bright).process(scene(), 0)


@pytest.mark.parametrize(("seconds", "lost"), [(50, 0), (90, 90)])
def test_a_frozen_picture_adds_to_no_stay(scene, find_bright, caplog, seconds, lost):
    pipeline = pvqcv.Pipeline(zones=[[0, 0, 1, 0, 1, 1, 0, 1]], detector=find_bright)
    results = []
    for time in np.arange(0, 10 + seconds, 0.5):
        image = scene(80)
        image[0, 0] = 5 if 5 <= time < 5 + seconds else time  # the sensor's noise
        results.append(pipeline.process(image, time))
    counts, frozen = results[-1].counts, [each.time for each in results if each._marks.is_frozen]
    assert frozen == list(np.arange(65, 5 + seconds, 0.5)) and caplog.text.count("froze at 5 s") == bool(lost)
    assert counts.get("outage_seconds", 0) == lost and counts["zones"][0]["entries"] == 1
    assert counts["zones"][0]["max_dwell"] == pytest.approx(9 + seconds - lost, abs=0.6)
    assert pipeline.close()[0].dwell == counts["zones"][0]["max_dwell"]


@pytest.mark.parametrize("seconds", [3, 8, 600])
def test_zones_count_in_pictures_that_are_far_apart(scene, find_bright, seconds):
    pipeline = pvqcv.Pipeline(zones=[ALL], detector=find_bright, _footage=Footage(frame_rate=1 / seconds))
    results = [pipeline.process(scene(x), n * seconds) for n, x in enumerate([20, 22, 20, 120])]
    assert [each.counts["zones"][0]["occupancy"] for each in results] == [1, 1, 1, 1]
    stays = [(event.kind, event.dwell) for event in events_of(results)]
    assert stays == [("enter", None), ("exit", 2 * seconds), ("enter", None)]


@pytest.mark.parametrize(
    ("level", "is_frozen"),
    [
        (lambda second: second % 3, True),  # coded again, with a key frame every 3 s
        (lambda second: second // 10, False),  # an empty scene, whose noise only key frames show
        (lambda second: second % 3 * 60, False),  # a clip in a loop
    ],
)
def test_what_counts_as_frozen(scene, find_bright, level, is_frozen):
    pipeline, image = pvqcv.Pipeline(detector=find_bright), scene()
    for second in range(70):
        image[0, 0] = level(second)
        result = pipeline.process(image, second)
    assert result._marks.is_frozen == is_frozen
