import dataclasses
import pickle
import subprocess
import sys

import cv2
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from pvqcv import Detections
from pvqcv.core._internal import YuvImage
from pvqcv.tracking import Tracker
from pvqcv.tracking.identities import _appearance, _assignment, _kalman

RED, BLUE = (30, 30, 170), (150, 60, 20)


def picture(found, colours):
    image = np.full((240, 640, 3), 120, np.uint8)
    for (x1, y1, x2, y2), colour in zip(found.xyxy.astype(int), colours, strict=True):
        image[y1:y2, x1:x2] = colour
    return image


@pytest.mark.parametrize("method", ["pvq", "bytetrack", "ocsort"])
def test_ids_follow_people_whatever_the_order_of_the_boxes(people, method, request):
    if method != "pvq":
        request.getfixturevalue("trackers")
    tracker, seen = Tracker(method=method), []
    assert tracker.update(people(), -0.1).shape == (0,)
    for frame in range(20):
        order = slice(None, None, (-1) ** frame)
        found = people((50 + 5 * frame, 100), (400 - 5 * frame, 120))[order]
        seen.append(tracker.update(found, frame / 10)[order].tolist())
        tracker = pickle.loads(pickle.dumps(tracker))
    assert sorted(seen[4]) == [1, 2] and seen[4:] == [seen[4]] * 16


@pytest.mark.parametrize("rate", [2, 10, 60])
def test_people_who_pass_each_other_keep_their_ids_at_any_frame_rate(people, rate):
    tracker = Tracker()
    for time in np.arange(0, 4, 1 / rate):
        ids = tracker.update(people((100 + 60 * time, 100), (345 - 60 * time, 104)), time)
    assert ids.tolist() == [1, 2]


def test_dropped_frames_are_bridged_by_their_true_times(people):
    tracker = Tracker()
    for time in np.arange(0, 1.01, 0.1):
        tracker.update(people((100 + 80 * time, 100)), time)
    assert tracker.update(people((188, 100), (260, 100)), 2.0).tolist() == [-1, 1]


def test_appearance_tells_who_came_out_from_behind_something(people):
    def ids_after_turning_back(with_images):
        tracker = Tracker()
        for time in [*np.arange(0, 1.01, 0.1), 3.0]:
            found = people((200 + 30 * time, 100), (320 - 30 * time, 100))
            if time == 3:
                found = people((235, 100), (285, 100))
            ids = tracker.update(found, time, picture(found, [RED, BLUE]) if with_images else None)
        return ids.tolist()

    assert ids_after_turning_back(True) == [1, 2]
    assert ids_after_turning_back(False) == [2, 1]


@pytest.mark.parametrize("threshold", [0, 3])
def test_a_weak_box_continues_a_track_but_starts_none(people, threshold):
    tracker = Tracker(threshold)
    for frame in range(5):
        tracker.update(people((100, 100), score=threshold + 2), frame / 10)
    for frame in range(5, 25):
        assert tracker.update(people((100, 100), (300, 100), score=threshold - 0.3), frame / 10).tolist() == [
            1,
            -1,
        ]
    assert tracker.update(people((100, 100), score=tracker.min_score - 0.1), 2.5).tolist() == [-1]


def test_a_false_alarm_in_one_frame_takes_no_id(people):
    tracker = Tracker()
    frames = [people((500, 100), score=0.3), people(), *[people((100, 100))] * 4]
    ids = [tracker.update(found, frame / 10).tolist() for frame, found in enumerate(frames)]
    assert ids[0] == [-1] and ids[-1] == [1]


@pytest.mark.parametrize(("gap", "expected"), [(0.9, 1), (1.2, 2), (1e9, 2)])
def test_an_id_lasts_for_max_age(people, gap, expected):
    tracker = Tracker(max_age=1)
    for time in [0, 0.1, 0.2, 0.2 + gap, 0.3 + gap, 0.4 + gap, 0.5 + gap]:
        ids = tracker.update(people() if time == 0.2 + gap else people((100, 100)), time)
    assert ids.tolist() == [expected]


@pytest.mark.parametrize(("interval", "expected"), [(0.1, 1), (1, 1), (61, -1)])
def test_the_wait_for_the_next_frame_is_no_absence_up_to_a_minute(people, interval, expected):
    tracker = Tracker(max_age=0)
    assert [tracker.update(people((100, 100)), interval * n)[0] for n in range(4)][-1] == expected


@pytest.mark.parametrize(("width", "expected"), [(200, 2), (640, 1)])
def test_who_walks_in_does_not_inherit_the_id_of_who_walked_out(people, width, expected):
    tracker, image = Tracker(), np.zeros((240, width, 3), np.uint8)
    for frame, x in enumerate([*range(120, 190, 7), *[None] * 10, *range(185, 150, -7)]):
        ids = tracker.update(people() if x is None else people((x, 100)), frame / 10, image)
    assert ids.tolist() == [expected]


def test_memory_does_not_grow(people):
    tracker, sizes = Tracker(), []
    for frame in range(900):
        ids = tracker.update(people((1000 * (frame // 3), 100)), frame / 2)
        sizes.append(len(pickle.dumps(tracker)))
    assert ids.tolist() == [300] and max(sizes) < max(sizes[:100]) + 50


@pytest.mark.parametrize("shape", [(1, 1, 4), (9, 9), (2, 40_000, 3)])
def test_odd_boxes_and_images_and_repeated_times_are_taken(shape):
    found = Detections(np.array([[5, 5, 5, 5], [-90, -90, -60, -10], [0, 0, 9000, 9000]]), np.full(3, 2))
    tracker = Tracker()
    for time in [0, 0, 0.1, 0.2]:
        ids = tracker.update(found, time, np.zeros(shape, np.uint8)[:, ::-1])
    assert ids.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": 0.5}, "went back"),
        ({"time": np.inf}, "finite"),
        ({"time": None}, "time must be a number"),
        ({"image": np.zeros((9, 9, 3))}, "uint8"),
        ({"image": np.zeros((0, 9, 3), np.uint8)}, "empty"),
        ({"detections": np.zeros((1, 4))}, "pvqcv.Detections"),
        ({"detections": Detections(np.zeros((2, 4)), np.zeros(1))}, "must be \\(n, 4\\)"),
        ({"detections": Detections(np.full((1, 4), np.nan), np.zeros(1))}, "finite"),
        ({"detections": Detections(np.array([[50, 50, 30, 80]]), np.zeros(1))}, "ends before it starts"),
    ],
)
def test_a_bad_frame_is_refused_and_changes_nothing(people, arguments, message):
    tracker = Tracker()
    tracker.update(people((100, 100)), 1.0)
    before = pickle.dumps(tracker)
    with pytest.raises((TypeError, ValueError), match=message):
        tracker.update(**{"detections": people((100, 100)), "time": 2.0, **arguments})
    assert pickle.dumps(tracker) == before


@pytest.mark.parametrize("setting", [{"threshold": np.nan}, {"max_age": 61}, {"method": "sort"}])
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        Tracker(**setting)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "trackers", None)
    with pytest.raises(ImportError, match=r"pvqcv\[track\]"):
        Tracker(method="bytetrack")


def test_nothing_heavy_is_imported_unasked(trackers):
    code = (
        "import sys; from pvqcv.tracking import *; assert 'scipy.optimize' not in sys.modules;"
        "Tracker(); assert 'supervision' not in sys.modules;"
        "Tracker(method='bytetrack'); assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_filter_is_the_textbook_one(trackers):
    def boxes(x):
        return _kalman.measure(np.array([[x - 15, 0, x + 15, 80.0]]))

    states, plain = _kalman.start(boxes(0)), trackers.utils.kalman_filter.KalmanFilter(2, 1)
    plain.observation_mtx[0, 0], plain.measurement_noise[0, 0] = 1, _kalman._BOX_NOISE[0] ** 2
    plain.state_covariance = np.diag([_kalman._BOX_NOISE[0], _kalman._START_SPEED[0]]) ** 2
    for dt, x in [(0.1, 7), (0.03, 8), (1.5, 90), (0.1, 101)]:
        decay = np.exp(-dt / _kalman._SPEED_MEMORY)
        plain.transition_mtx = np.array([[1, _kalman._SPEED_MEMORY * (1 - decay)], [0, decay]])
        plain.process_noise = _kalman._SPEED_DRIFT[0] ** 2 * np.array(
            [[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]
        )
        plain.process_noise[0, 0] += _kalman._POSITION_DRIFT[0] ** 2 * dt
        plain.predict()
        plain.update(np.array([x / 80]))
        _kalman.predict(states, dt)
        _kalman.correct(states, np.array([0]), boxes(x), np.array([False]))
        expected = [80 * plain.state[0, 0], plain.state[1, 0], *plain.state_covariance.ravel()[[0, 1, 3]]]
        np.testing.assert_allclose(states[0, :5, 0], expected)


@pytest.mark.parametrize("full_range", [False, True])
def test_a_person_looks_the_same_in_yuv(people, full_range):
    found = people((101, 100), (301, 100))
    image, boxes = picture(found, [RED, BLUE]), found.xyxy.astype(float)
    y, v, u = cv2.cvtColor(image, cv2.COLOR_BGR2YCrCb).transpose(2, 0, 1).astype(float)
    if not full_range:
        y, u, v = 16 + y * 219 / 255, 128 + (u - 128) * 224 / 255, 128 + (v - 128) * 224 / 255
    planes = [np.rint(plane).astype(np.uint8) for plane in (y, u[::2, ::2], v[::2, ::2])]
    vectors = _appearance.describe(image, boxes)
    np.testing.assert_allclose(_appearance.describe(YuvImage(*planes, full_range), boxes), vectors)
    assert vectors[0] @ vectors[0] == pytest.approx(1) and vectors[0] @ vectors[1] < 0.5
    assert Tracker().update(found, 0, YuvImage(*planes, full_range)).shape == (2,)


def test_luma_counts_for_more_in_a_picture_without_colour(people):
    found = people((100, 100), (300, 100))
    for tint, cosine in [(0, 0.4), (2, 2 / 3)]:
        image = picture(found, [(30, 30, 30 + 2 * tint), (200, 200, 200)])
        dark, light = _appearance.describe(image, found.xyxy.astype(float))
        assert (dark @ dark, dark @ light) == pytest.approx((1, cosine))


def test_a_person_looks_the_same_in_every_layout_of_grey():
    grey = np.random.default_rng(0).integers(0, 256, (90, 50), np.uint8)
    boxes = np.array([[5.0, 5, 35, 85]])
    for conversion in (cv2.COLOR_GRAY2BGR, cv2.COLOR_GRAY2BGRA):
        np.testing.assert_array_equal(
            _appearance.describe(cv2.cvtColor(grey, conversion), boxes), _appearance.describe(grey, boxes)
        )


def follow(tracker, frames, rate=10):
    """The ids of each frame, given as (boxes, image)."""
    return [
        tracker.update(found, number / rate, image).tolist() for number, (found, image) in enumerate(frames)
    ]


@pytest.mark.parametrize("gap", [3, 10, 25, 45])
@pytest.mark.parametrize("speed", [4, 8, 14])
def test_a_newcomer_in_like_clothes_does_not_inherit_an_id(people, gap, speed):
    passage = [people((x, 100)) for x in range(220, 420, speed)]
    frames = [
        (found, picture(found, [BLUE] * len(found))) for found in [*passage, *[people()] * gap, *passage]
    ]
    ids = follow(Tracker(), frames)
    assert (ids[len(passage) - 1], ids[-1]) == ([1], [2])


@pytest.mark.parametrize("change", ["grey", "dark", "inverted", "only the person"])
def test_a_change_of_light_keeps_the_id(people, change):
    frames = []
    for number in range(20):
        found = people((100 + 8 * number, 100))
        image = picture(found, [BLUE if number >= 10 and change == "only the person" else RED])
        if number >= 10:
            changed = {"grey": image[..., 2].copy(), "dark": image // 5, "inverted": 255 - image}
            image = changed.get(change, image)
        frames.append((people() if number == 10 and change != "only the person" else found, image))
    assert {person for ids in follow(Tracker(), frames)[3:] for person in ids} == {1}


@pytest.mark.parametrize(("speed", "expected"), [(0, -1), (1, -1), (7, 1)])
def test_somebody_who_is_seen_weakly_gets_an_id_by_walking(people, speed, expected):
    frames = [(people((100 + speed * number, 100), score=-0.4), None) for number in range(30)]
    assert follow(Tracker(), frames)[-1] == [expected]


def test_tracks_follow_a_change_of_size(people):
    frames = []
    for number in range(12):
        found, zoom = people((100 + 8 * number, 100), (400, 100)), 1 + (number > 6)
        image = cv2.resize(picture(found, [RED, BLUE]), None, fx=zoom, fy=zoom)
        frames.append((Detections(found.xyxy * zoom, found.scores), image))
    assert follow(Tracker(), frames)[3:] == [[1, 2]] * 9


def test_no_id_lasts_through_an_outage(people):
    tracker = Tracker()
    for time in [*np.arange(0, 1, 0.1), *np.arange(20, 21, 0.1)]:
        ids = tracker.update(people((100, 100)), time)
    assert ids.tolist() == [2]


def test_a_large_crowd_is_matched_among_neighbours(people):
    grid = np.indices((100, 50)).reshape(2, -1).T * (60, 100)
    order, tracker = np.random.default_rng(0).permutation(len(grid)), Tracker()
    first = follow(tracker, [(people(*grid + 3 * number), None) for number in range(3)])[-1]
    assert sorted(first) == list(range(1, 5001))
    assert tracker.update(people(*(grid + 9)[order]), 0.3).tolist() == np.array(first)[order].tolist()


def test_both_solvers_find_the_best_matching():
    gains = np.random.default_rng(0).normal(-1, 2, (30, 40))
    near = np.broadcast_to(np.arange(40), gains.shape)
    best = np.maximum(gains, 0)[linear_sum_assignment(np.maximum(gains, 0), maximize=True)].sum()
    assert gains[_assignment.best_pairs(gains, near, 40)].sum() == pytest.approx(best)


def test_the_confidence_decides_how_soon_an_id_comes(people):
    def frames_without_id(scale):
        found = dataclasses.replace(people((100, 100), score=0.1), confidence_scale=scale)
        return follow(Tracker(), [(found, None)] * 30).count([-1])

    assert frames_without_id((4, 4)) < frames_without_id((4, 0.5)) < frames_without_id((4, -1)) == 30


@pytest.mark.parametrize("given", [None, 5])
def test_the_librarys_trackers_get_the_true_frame_rate(people, trackers, given):
    tracker = Tracker(method="bytetrack", frame_rate=given)
    follow(tracker, [(people((100, 100)), None)] * 3, rate=5)
    assert tracker._method._tracker._frame_rate == pytest.approx(5)
