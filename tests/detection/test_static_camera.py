import pickle

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv._native import fusion
from pvqcv.detection._boxes import iou
from pvqcv.detection.dense._fast_maps import tiles_over
from pvqcv.detection.static_camera import _detector as _static_camera

NEVER = 10**6


@pytest.fixture(scope="module", params=["default", "pedestrian"])
def detector(request):
    return pvqcv.Detector(request.param, threads=1)


@pytest.fixture(scope="module")
def scene(street):
    """scene(x): an empty road, with one person whose left edge is at x, and their box."""
    left, top, right, bottom = pvqcv.Detector("pedestrian").detect(street).xyxy[0].round().astype(int)
    person = cv2.resize(street[top - 5 : bottom + 5, left - 8 : right + 8], None, fx=1.5, fy=1.5)
    road = cv2.GaussianBlur(np.random.default_rng(0).normal(0, 40, (360, 480)), (0, 0), 3)[..., None]
    road = (road + np.median(person[:, :4], axis=(0, 1))).clip(0, 255).astype(np.uint8)
    height, width = person.shape[:2]

    def draw(x):
        image = road.copy()
        if x is not None:
            image[90 : 90 + height, x : x + width] = person
        return image, None if x is None else np.array([[x + 12, 97, x + width - 12, 83 + height]], float)

    return draw


def assert_finds(found, box, whole_search):
    """The person, and no box left over from an earlier frame."""
    assert len(found) == len(whole_search)
    assert box is None or iou(found.xyxy[:1].astype(float), box).item() > 0.5


def assert_same(found, expected):
    assert len(expected) and np.array_equal(found.xyxy, expected.xyxy)
    assert np.array_equal(found.scores, expected.scores)


@pytest.fixture
def searches(monkeypatch):
    """The kinds of search made, in order."""
    made = []
    for kind in ("all", "within"):
        original = getattr(_static_camera._Scene, f"_search_{kind}")

        def spy(*arguments, kind=kind, original=original):
            made.append(kind)
            original(*arguments)

        monkeypatch.setattr(_static_camera._Scene, f"_search_{kind}", spy)
    return made


def test_somebody_comes_walks_stands_and_goes(detector, scene, searches):
    camera = pvqcv.StaticCameraDetector(detector, refresh=NEVER)
    for x in [None, None, 40, 52, 70, 100, 300, 300, 300, 300, None, None]:
        image, box = scene(x)
        assert_finds(camera.detect(image), box, detector.detect(image))
    assert searches == ["all"] + ["within"] * 6


@pytest.mark.parametrize("deviation", [2, 6, 12])
def test_noise_is_no_change(detector, scene, searches, deviation):
    camera, random = pvqcv.StaticCameraDetector(detector, refresh=NEVER), np.random.default_rng(0)
    image, box = scene(200)
    expected = detector.detect(image)
    for number in range(30):
        if number == 20:  # a loud sensor takes a while to be learned
            searches.clear()
        noise = random.integers(-deviation, deviation + 1, image.shape, np.int16)
        assert_finds(camera.detect(cv2.add(image, noise, dtype=cv2.CV_8U)), box, expected)
    assert not searches


@pytest.mark.parametrize("change", ["light", "cut"])
def test_a_change_of_the_whole_picture_is_right_at_once(detector, scene, street, change):
    camera = pvqcv.StaticCameraDetector(detector, refresh=NEVER)
    camera.detect(scene(200)[0] // 8)
    image = scene(60)[0] if change == "light" else street[120:480, 200:680]
    assert_same(camera.detect(image), detector.detect(image))


def test_a_shaken_camera(detector, street):
    camera = pvqcv.StaticCameraDetector(detector, refresh=NEVER)
    for x, y in [(0, 0), (14, 9), (3, 20), (25, 2)]:
        image = street[100 + y : 460 + y, 190 + x : 670 + x]
        found, sure = camera.detect(image, -0.5), detector.detect(image, 0.2)
        assert len(sure) and (iou(sure.xyxy.astype(float), found.xyxy.astype(float)).max(axis=1) > 0.6).all()


def test_slow_change_is_right_by_the_next_refresh(detector, scene):
    """The dense network follows it as it adds up. The SVM alone has to wait."""
    refresh = NEVER if detector._model.dense else 50
    camera = pvqcv.StaticCameraDetector(detector, refresh=refresh)
    (first, _), (last, box) = scene(60), scene(300)
    for share in np.linspace(0, 1, 101):
        found = camera.detect(cv2.addWeighted(first, 1 - share, last, share, 0))
    assert_finds(found, box, detector.detect(last))


def test_a_refresh_gives_exactly_the_detectors_result(detector, scene, searches):
    camera = pvqcv.StaticCameraDetector(detector, refresh=3)
    for x in range(100, 170, 10):
        found = camera.detect(scene(x)[0], -1)
    assert searches == ["all", "within", "within"] * 2 + ["all"]
    assert_same(found, detector.detect(scene(160)[0], -1))


def test_a_new_size_threshold_or_region_starts_afresh(detector, street):
    camera, image = pvqcv.StaticCameraDetector(detector), street[:400].copy()
    for frame, threshold, region in [
        (street, 0, None),
        (image, 0, None),
        (image, -1, None),
        (image, -1, (0, 0, 400, 400)),
    ]:
        camera.detect(frame, threshold, region=region).xyxy[:] = 0  # the caller's to change
        assert_same(
            camera.detect(frame, threshold, region=region), detector.detect(frame, threshold, region=region)
        )
    assert_same(pickle.loads(pickle.dumps(camera)).detect(image), detector.detect(image))


def test_a_reused_buffer_is_seen_to_change(detector, scene):
    camera, buffer = pvqcv.StaticCameraDetector(detector), np.empty((180, 240), np.uint8)
    for x in (60, 300):
        image, box = scene(x)
        buffer[:] = cv2.resize(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), (240, 180))
        assert iou(camera.detect(buffer, -1).xyxy[:1].astype(float), box / 2).item() > 0.4


def test_tiny_frames_and_wrong_arguments(detector):
    camera, random = pvqcv.StaticCameraDetector(detector), np.random.default_rng(0)
    for shape in [(0, 0), (1, 1), (1, 900), (25, 25), (25, 25), (30, 4000), (30, 4000)]:
        assert camera.detect(random.integers(0, 256, shape, np.uint8), 5).xyxy.shape == (0, 4)
    with pytest.raises(ValueError, match="refresh"):
        pvqcv.StaticCameraDetector(detector, refresh=0)
    with pytest.raises(TypeError, match="None"):
        camera.detect(None)


def test_the_tiles_of_changes_equal_the_reference():
    level = pvqcv.Detector("accurate")._frame_plan(1080, 1920, None).zoom_levels[0][0]
    corners = np.random.default_rng(0).uniform(-200, 2100, (40, 2, 2))
    for rectangle in np.sort(corners, axis=1).reshape(-1, 1, 4):
        current, expected = np.ones(level.tile_grid, np.uint8), np.ones(level.tile_grid, np.uint8)
        tiles = fusion.tiles_over(level, rectangle, current)
        np.testing.assert_array_equal(tiles, tiles_over(level, rectangle.tolist()))
        for left, top, right, bottom in tiles:
            expected[top // 4 : -(-bottom // 4), left // 4 : -(-right // 4)] = 0
        np.testing.assert_array_equal(current, expected)
