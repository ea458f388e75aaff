"""A camera's way from frames to counts: flow, views and the schedule, on made-up scenes and on real ones."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv.detection._internal import CameraView, ViewDetector
from pvqcv.media import read_video, video_writer
from pvqcv.tracking._follower import Follower
from pvqcv.tracking._tracker import Tracker
from pvqcv.tracking.motion._flow import measure_flow, thumbnail
from pvqcv.tracking.motion._schedule import Demand, Need, Schedule
from pvqcv.tracking.motion._view_choice import ViewChoice

STREET = Path(__file__).parents[2] / "data/street.mp4"
RANDOM = np.random.default_rng(0)
FLOOR = cv2.resize(RANDOM.integers(60, 120, (24, 32, 3), np.uint8), (320, 240))
CLOTH = cv2.resize(RANDOM.integers(130, 256, (10, 5, 3), np.uint8), (30, 60))
DOOR = [[160, 0, 160, 240]]


def scene(*places):
    """Somebody of 30x60 stands at each x, on y = 120."""
    image = FLOOR.copy()
    for x in places:
        image[90:150, x - 15 : x + 15] = CLOTH
    return image


def boxes(*places, score=2.0):
    xyxy = np.array([[x - 15, 90, x + 15, 150] for x in places], np.float32).reshape(-1, 4)
    return pvqcv.Detections(xyxy, np.full(len(places), score, np.float32))


def crossings(frames, confidence=0.95):
    """Each frame is where people are, and where the detector says that they are."""
    said, noise = (boxes(*each).xyxy for _, each in frames), np.random.default_rng(0)

    def detector(_image):
        return (xyxy := next(said)), [confidence] * len(xyxy)

    pipeline = pvqcv.Pipeline(DOOR, detector=detector)
    images = (scene(*places) ^ noise.integers(0, 2, FLOOR.shape, np.uint8) for places, _ in frames)
    results = [pipeline.process(image, n / 10) for n, image in enumerate(images)]
    return [event.kind for result in results for event in result.events]


def follow(images, search, rate=10, lights=None):
    """Gives the follower, its results, and each search's frame and view."""
    follower, searches = Follower(Tracker(), lights, carries=True, skips=True), []

    def noted(number):
        return lambda view, _afresh: searches.append((number, view)) or search(number, view)

    results = [follower.follow(image, n / rate, False, noted(n)) for n, image in enumerate(images)]
    return follower, results, searches


def test_weak_boxes_that_come_and_go_count_a_walker():
    path = range(60, 260, 6)
    assert crossings([([x], [x] * (n % 4 < 2)) for n, x in enumerate(path)], confidence=0.3) == ["in"]


def test_weak_boxes_on_an_empty_floor_count_nobody():
    assert crossings([([], [x]) for x in range(60, 260, 6)], confidence=0.3) == []


@pytest.mark.parametrize(("step", "expected"), [(0, []), (3, ["in"])])
def test_a_box_crosses_only_with_its_pixels(step, expected):
    still, sliding = [([148], [148])] * 10, [([148 + step * n], [148 + 3 * n]) for n in range(9)]
    assert crossings(still + sliding) == expected


@pytest.mark.parametrize(("stall", "expected"), [(4, 1), (20, 2)])
def test_a_short_stall_counts_no_walker_again(stall, expected):
    said = (boxes(x).xyxy for x in [*range(40, 100, 4), *range(200, 280, 4)])
    frames = [(x / 40, scene(x)) for x in range(40, 100, 4)]
    frames += [(x / 40 - 2.5 + stall, scene(x)) for x in range(200, 280, 4)]
    summary = pvqcv.count(frames, zones=[[0, 0, 1, 0, 1, 1, 0, 1]], detector=lambda _: (next(said), [0.95]))
    assert summary["people"] == summary["zones"][0]["entries"] == expected
    assert summary["zones"][0]["max_dwell"] < 3.5 and summary["outage_seconds"] > stall


def test_tracks_are_carried_between_searches():
    path = range(40, 280, 4)
    _, results, searches = follow(map(scene, path), lambda number, _: boxes(path[number]))
    assert len(searches) < 0.4 * len(path)
    for x, result in list(zip(path, results, strict=True))[10:]:
        assert result.ids.tolist() == [1] and result.detections.xyxy[0, 0] == pytest.approx(x - 15, abs=3)


def test_a_quick_newcomer_is_followed_on_a_camera_whose_boxes_are_trusted():
    path, downwards = to_and_fro(100), range(0, 180, 18)
    images, places = [*map(scene, path), *[FLOOR] * 60], [*map(boxes, path), *[boxes()] * 60]
    for y in downwards:
        images.append(FLOOR.copy())
        images[-1][y : y + 60, 20:50] = CLOTH
        places.append(pvqcv.Detections(np.float32([[20, y, 50, y + 60]]), np.float32([0.5])))
    follower, results, _ = follow(images, lambda number, _: places[number])
    assert follower._schedule.demand.is_trusted
    assert len({each.key for result in results[160:] for each in result.sightings}) == 1
    assert results[-1].ids.tolist() == [2]


@pytest.mark.parametrize("rate", [5, 10, 30])
def test_an_empty_scene_is_searched_once_a_second(rate):
    assert 9 <= len(follow([FLOOR] * 10 * rate, lambda *_: boxes(), rate)[2]) <= 10


def test_what_flutters_while_nobody_walks_is_soon_ignored_and_a_newcomer_is_not():
    images = [scene(40 + 3 * (n % 3), *[280 - 5 * (n - 200)] * (n >= 200)) for n in range(203)]
    numbers = [number for number, _ in follow(images, lambda *_: boxes())[2]]
    assert sum(n < 20 for n in numbers) > 15 and sum(150 <= n < 200 for n in numbers) <= 5
    assert numbers[-2:] == [201, 202]


def test_frames_that_are_too_far_apart_for_flow_are_all_searched():
    assert len(follow([FLOOR] * 6, lambda *_: boxes(), rate=2)[2]) == 6


@pytest.mark.parametrize(("other", "expected"), [(200, Need.NONE), (110, Need.ROUTINE)])
def test_walkers_who_overlap_are_searched_sooner(other, expected):
    schedule = Schedule()
    schedule.note_step(0, None, is_searched=True, is_unexplained=False)
    schedule.demand = Demand(walking_boxes=boxes(100, other).xyxy.astype(float), is_restless=True)
    assert schedule.need(object(), 0.2, is_unexplained=False) == expected


def to_and_fro(frames):
    return [60 + abs(6 * n % 400 - 200) for n in range(frames)]


@pytest.mark.parametrize("best", [CameraView(1), CameraView(2), CameraView(0, "inverted")])
def test_a_camera_finds_its_best_view_and_follows_a_change(best):
    path = to_and_fro(700)

    def search(number, view):
        return boxes(path[number], score=0.5 if view == (best if number < 100 else CameraView()) else -0.4)

    searches = follow(map(scene, path), search, lights=lambda _: ("brightened", "inverted"))[2]
    first_views = dict(reversed(searches))
    assert {view for n, view in first_views.items() if 30 < n < 100} == {best}
    assert {view for n, view in first_views.items() if n > 600} == {CameraView()}


@pytest.mark.parametrize(("served", "trials"), [(0, 1), (100, 4)])
def test_a_view_that_has_served_well_outlasts_an_odd_passer_but_not_a_lasting_change(served, trials):
    choice, flow = ViewChoice(), measure_flow(thumbnail(scene(100), 0), thumbnail(scene(104), 0.1))
    for _ in range(served):
        choice.note_search(boxes(102, score=0.9), flow)
    rival = choice.rival(("brightened",), 0)
    verdicts = [choice.compare(rival, boxes(102, score=0.2), boxes(), flow) for _ in range(trials)]
    assert verdicts == [False] * (trials - 1) + [True]


def test_an_upright_camera_pays_little_for_trying_others():
    path = to_and_fro(1000)

    def search(number, view):
        return boxes(path[number], score=-0.1) if view == CameraView() else boxes()

    follower, _, searches = follow(map(scene, path), search, lights=lambda _: ("brightened",))
    assert follower.views.view == CameraView()
    assert 0 < sum(view != CameraView() for _, view in searches) < 0.05 * len(searches)


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_turned_view_gives_boxes_in_the_frames_own_coordinates(turns):
    image = next(read_video(STREET)).image
    views, turned = ViewDetector(pvqcv.Detector("fast"), False), np.ascontiguousarray(np.rot90(image, turns))

    def painted(picture, found):
        mask = np.zeros(picture.shape[:2], bool)
        for left, top, right, bottom in np.rint(found.xyxy + 1e-3).astype(int):
            mask[top:bottom, left:right] = True
        return mask

    upright = views.detect(image, 0, None, CameraView(), False)
    found = views.detect(turned, 0, None, CameraView(turns), False)
    assert found.scores.tolist() == upright.scores.tolist() and len(found) > 2
    assert np.count_nonzero(painted(turned, found) != np.rot90(painted(image, upright), turns)) < 200


def test_a_model_that_does_not_relight_is_searched_as_it_is():
    assert pvqcv.Pipeline(model="pedestrian")._search.views is None
    assert pvqcv.Pipeline(model="fast")._search.views is not None


def test_a_subclass_makes_every_search():
    class Blind(pvqcv.Detector):
        def detect(self, *arguments, **options):
            return super().detect(*arguments, **options)[:0]

    assert pvqcv.count(STREET, detector=Blind("fast"), every=3)["people"] == 0


def test_counts_depend_on_neither_threads_nor_skipped_frames(tmp_path):
    with video_writer(tmp_path / "slow.mp4", 30) as video:
        for frame in read_video(STREET):
            video.write(frame.image)

    def events(**options):
        pvqcv.count(tmp_path / "slow.mp4", [[0.5, 0, 0.5, 1]], [[0, 0, 0.6, 0, 0.6, 1, 0, 1]], **options)
        return options["events"].read_text()

    first = events(threads=1, events=tmp_path / "a")
    assert len(first.splitlines()) > 4
    assert first == events(threads=4, events=tmp_path / "b")
    assert first == events(events=tmp_path / "c", heatmap=str(tmp_path / "all-frames.png"))


@pytest.mark.parametrize(
    ("clip", "lines", "zones", "anchor", "people"),
    [
        ("pause", [], [[0.3, 0.2, 0.7, 0.2, 0.7, 1, 0.3, 1]], "centre", 1),
        ("blocked", [], [[0.3, 0.2, 0.7, 0.2, 0.7, 1, 0.3, 1]], "centre", 2),
        ("parked", [], [[0.3, 0.2, 0.7, 0.2, 0.7, 1, 0.3, 1]], "centre", 1),
        ("desk", [[0, 210, 480, 210]], [[0, 210, 480, 210, 480, 272, 0, 272]], "feet", 1),
        ("shake", [[0.5, 0, 0.5, 1]], [], "centre", 1),
    ],
)
def test_awkward_scenes_add_nobody(shared_data, clip, lines, zones, anchor, people):
    summary = pvqcv.count(shared_data / f"recordings/media/{clip}.mp4", lines, zones, anchor=anchor)
    assert summary["people"] == people and all(zone["people"] == people for zone in summary["zones"])
    assert not any(line["in"] or line["out"] for line in summary["lines"])


@pytest.mark.parametrize(("clip", "rotate"), [("hall.avi", 0), ("pavement.mp4", 180), ("cars.mp4", 0)])
def test_real_doors(shared_data, clip, rotate):
    truth = json.loads((shared_data / "doors/crossings.json").read_text())[clip]
    line = [1, 0.5, 0, 0.5] if rotate else [0, 0.5, 1, 0.5]
    [counted] = pvqcv.count(shared_data / "doors" / clip, [line], rotate=rotate)["lines"]
    errors = sum(abs(counted[kind] - len(truth[kind])) for kind in ("in", "out"))
    assert errors <= 0.15 * len(truth["in"] + truth["out"])
