"""Dark pictures are brightened, and dark grey ones are also tried inverted."""

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv.detection import bundled_models
from pvqcv.detection._boxes import centred_in, iou
from pvqcv.detection._internal import (
    DARK,
    brightened,
    brightness,
    inverted,
    is_grey,
    relights,
    without_relighting,
)
from pvqcv.detection._relighting import RELIGHTING, lighting_for


def assert_same(found, expected):
    assert len(expected) and found.xyxy.tolist() == expected.xyxy.tolist()
    assert found.scores.tolist() == expected.scores.tolist()


def lifted(image):
    return brightened(image, brightness(image))


@pytest.fixture(scope="module")
def pictures(street):
    """The people wear dark clothes, so a negative of the shadows alone passes for a thermal picture."""
    day = street[120:400, 200:700]
    grey = cv2.cvtColor(day, cv2.COLOR_BGR2GRAY)
    thermal = (220 - 2 * grey.astype(int)).clip(0).astype(np.uint8)
    return {"day": day, "grey": grey, "night": day // 5, "grey night": grey // 5, "thermal": thermal}


@pytest.fixture(params=["array", "limited range", "full range"])
def in_form(request, as_yuv):
    def convert(image):
        if request.param == "array":
            return image
        return as_yuv(
            np.dstack([image] * 3) if image.ndim == 2 else image, (1, 1), request.param == "full range"
        )

    return convert


def test_the_curve_worked_by_hand():
    """A mean of 51 goes to 92, so k = 92 x 204 / (51 x 163), and 128 goes to 177.1."""
    assert brightened(np.uint8([[0, 51, 128, 255]]), 0.2).tolist() == [[0, 92, 177, 255]]


def test_brightening_fades_out_towards_daylight_and_is_bounded_in_blackness():
    ramp = np.arange(256, dtype=np.uint8)[None]
    curves = np.vstack([brightened(ramp, mean / 255) for mean in range(256)]).astype(int)
    assert (np.diff(curves) >= 0).all() and np.diff(curves).max() <= 6
    assert (np.diff(curves, axis=0) <= 0).all() and np.diff(curves, axis=0).min() >= -3
    assert (curves[round(255 * DARK) :] == ramp).all()


@pytest.mark.parametrize("name", ["day", "night", "thermal"])
def test_every_form_of_a_picture_has_its_light(pictures, in_form, name):
    image, form = pictures[name], in_form(pictures[name])
    grey = image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    assert brightness(form) == pytest.approx(grey.mean() / 255, abs=0.02)
    assert brightness(lifted(form)) == pytest.approx(brightness(lifted(image)), abs=0.02)
    assert brightness(inverted(form)) == pytest.approx(1 - brightness(form), abs=0.005)
    assert is_grey(form) == is_grey(inverted(form)) == (name == "thermal")
    assert type(lifted(form)) is type(form) and lifted(form).shape == inverted(form).shape == form.shape


@pytest.mark.parametrize(("highlights", "lift"), [(60, 1), (80, 1), (100, 0.5), (120, 0), (200, 0)])
def test_a_lit_subject_before_a_dark_background_is_left_alone(in_form, highlights, lift):
    image = np.full((64, 64), 20, np.uint8)
    image[:16] = highlights
    mean, target, _ = lighting_for(in_form(image), RELIGHTING)
    assert target - mean == pytest.approx(lift * (RELIGHTING.target - mean), abs=2)


def test_a_dark_colour_keeps_its_hue_in_a_decoders_planes(as_yuv):
    patch = np.full((8, 8, 3), (30, 40, 55), np.uint8)
    ours, expected = lifted(as_yuv(patch)), as_yuv(lifted(patch))
    for plane in "yuv":
        assert np.abs(getattr(ours, plane).astype(int) - getattr(expected, plane)).max() <= 2


@pytest.mark.parametrize("shape", [(0, 0), (0, 5, 3), (1, 1), (1, 900, 4)])
def test_empty_and_tiny_pictures(shape):
    image = np.zeros(shape, np.uint8)
    assert brightness(image) == 0 and is_grey(image) and inverted(lifted(image)).shape == shape


def test_the_models_that_hardware_and_compat_match_take_pictures_as_given():
    assert [name for name in bundled_models() if not relights(pvqcv.Detector(name))] == [
        "add-only",
        "pedestrian",
    ]


@pytest.mark.parametrize(
    ("name", "searched"),
    [
        ("day", lambda image: image),
        ("grey", lambda image: image),
        ("night", lifted),
        ("grey night", lifted),
        ("thermal", lambda image: inverted(lifted(image))),
    ],
)
def test_what_is_searched(pictures, in_form, name, searched):
    detector, image = pvqcv.Detector(), in_form(pictures[name])
    plain = without_relighting(detector)
    assert relights(detector) and not relights(plain)
    for threshold in (-1, 0.1):
        assert_same(detector.detect(image, threshold), plain.detect(searched(image), threshold))


@pytest.mark.parametrize("name", ["night", "thermal"])
def test_the_reference_gives_the_same_bits(pictures, in_form, name):
    image = in_form(pictures[name])
    assert_same(*(pvqcv.Detector("fast", reference=each).detect(image, -1) for each in (False, True)))


def test_layouts_of_a_thermal_picture_agree(pictures):
    detector, grey = pvqcv.Detector("fast"), pictures["thermal"]
    with_alpha = cv2.cvtColor(grey, cv2.COLOR_GRAY2BGRA)
    for image in (np.asfortranarray(grey), grey[..., None], with_alpha, with_alpha[..., 2::-1]):
        assert_same(detector.detect(image), detector.detect(grey))


def test_a_region_of_a_thermal_picture(pictures):
    detector, image, region = pvqcv.Detector(), pictures["thermal"], (0, 0, 250, 280)
    found = detector.detect(image, region=region)
    assert_same(found, without_relighting(detector).detect(inverted(lifted(image)), region=region))
    assert centred_in(found.xyxy, [region]).all()


@pytest.mark.parametrize(
    ("body", "lamps", "positive", "negative", "expected"),
    [
        (200, 0, [], 0.4, True),
        (200, 0, [], 0.2, False),
        (200, 0, [0.0], 0.7, True),
        (200, 0, [0.0, 0.0], 0.7, False),
        (200, 0, [-0.5] * 9, 0.2, False),
        (200, 2, [], 2.0, True),
        (200, 10, [], 2.0, False),
        (30, 0, [], 2.0, False),
    ],
)
def test_the_negative_needs_warm_bodies_and_a_margin(body, lamps, positive, negative, expected):
    """The body fills a quarter of the picture, and `lamps` rows are brighter."""
    image, box = np.full((100, 100), 30, np.uint8), np.float32([[20, 20, 60, 80]])
    image[20:80, 20:60], image[:lamps] = body, 255
    found = (pvqcv.Detections(box.repeat(len(each), 0), np.float32(each)) for each in (positive, [negative]))
    assert RELIGHTING.prefers_negative(image, *found) == expected


@pytest.mark.parametrize("threshold", [-1, 0.1])
def test_a_static_cameras_whole_searches_equal_the_detectors(pictures, in_form, threshold):
    detector = pvqcv.Detector()
    camera = pvqcv.StaticCameraDetector(detector, refresh=10**6)
    for name in ("day", "night", "thermal", "grey", "grey night", "thermal", "day"):
        image = pictures[name]
        image = in_form(image if image.ndim == 3 else np.dstack([image] * 3))
        if name == "thermal":
            camera.detect(in_form(np.full_like(pictures["day"], 255)), threshold)  # else too little changes
        assert_same(camera.detect(image, threshold), detector.detect(image, threshold))


def test_a_static_camera_turns_to_the_negative_when_warm_bodies_come(pictures):
    detector, image = pvqcv.Detector(), pictures["thermal"]
    camera, sure, empty = pvqcv.StaticCameraDetector(detector), detector.detect(image, 0.3), image.copy()
    for left, top, right, bottom in detector.detect(image, -0.3).xyxy.astype(int):
        empty[max(top - 4, 0) : bottom + 4, max(left - 4, 0) : right + 4] = 0
    camera.detect(empty, 0.1)
    found = camera.detect(image, 0.1)
    assert camera._scene._age == 1 and len(sure)
    positive = without_relighting(detector).detect(lifted(image), 0.1)
    for result, expected in (found, True), (positive, False):
        overlaps = iou(sure.xyxy.astype(float), result.xyxy.astype(float)).max(axis=1, initial=0)
        assert (overlaps > 0.7).all() == expected
