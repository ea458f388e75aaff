import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv.detection import bundled_models
from pvqcv.detection._boxes import centred_in, iou


def assert_same(found, expected):
    assert len(expected) > 0
    np.testing.assert_array_equal(found.xyxy, expected.xyxy)
    np.testing.assert_array_equal(found.scores, expected.scores)


@pytest.fixture(params=bundled_models())
def model(request):
    return request.param


@pytest.fixture(scope="module")
def walker(street):
    """One person, about 150 pixels tall, and their box."""
    box = pvqcv.Detector("pedestrian").detect(street).xyxy[0]
    left, top, right, bottom = box.round().astype(int)
    crop = cv2.resize(street[top - 20 : bottom + 20, left - 20 : right + 20], None, fx=2, fy=2)
    return crop, (box - (left - 20, top - 20) * 2) * 2


def test_results_are_sorted_clipped_float32(street, model):
    found = pvqcv.Detector(model).detect(street, threshold=-1)
    assert found.xyxy.dtype == found.scores.dtype == np.float32 and found.xyxy.shape == (len(found), 4)
    assert (np.diff(found.scores) <= 0).all() and found.scores.min() >= -1
    assert (found.xyxy >= 0).all() and (found.xyxy <= (768, 576, 768, 576)).all()
    assert_same(pvqcv.Detector(model).detect(street), found[found.scores >= 0])
    assert found[0].xyxy.shape == (1, 4)


@pytest.fixture(scope="module")
def references():
    return {}


def test_the_reference_path_gives_the_same_bits(street, model, isa, references):
    image = street[120:400, 200:700]
    if model not in references:
        references[model] = pvqcv.Detector(model, 72, reference=True).detect(image, -1.5)
    assert_same(pvqcv.Detector(model, 72).detect(image, -1.5), references[model])


@pytest.mark.parametrize("threads", [2, 3, 16])
def test_thread_count_changes_nothing(street, model, threads):
    expected = pvqcv.Detector(model, threads=1).detect(street, -1)
    assert_same(pvqcv.Detector(model, threads=threads).detect(street, -1), expected)


def test_one_detector_serves_many_threads(street):
    detector = pvqcv.Detector(threads=2)
    images = [street[8 * n :, 16 * n :] for n in range(6)] * 3
    with ThreadPoolExecutor(6) as pool:
        for image, found in zip(images, list(pool.map(detector.detect, images)), strict=True):
            assert_same(found, detector.detect(image))


def test_pickles_with_its_model_and_settings(street, model):
    detector = pvqcv.Detector(model, 60, 90)
    expected = detector.detect(street)
    assert_same(pickle.loads(pickle.dumps(detector)).detect(street), expected)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_works_in_a_child_of_a_process_that_used_threads(street, method):
    detector = pvqcv.Detector(threads=2)
    expected = detector.detect(street)
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert_same(pool.apply_async(detector.detect, (street,)).get(60), expected)


def test_layouts_of_one_picture_agree(street):
    detector = pvqcv.Detector()
    expected = detector.detect(street)
    flipped = np.ascontiguousarray(street[::-1, ::-1, ::-1])
    padded = np.pad(street, ((3, 3), (5, 5), (0, 0)))
    for image in (cv2.cvtColor(street, cv2.COLOR_BGR2BGRA), flipped[::-1, ::-1, ::-1], padded[3:-3, 5:-5]):
        assert_same(detector.detect(image), expected)
    grey = cv2.cvtColor(street, cv2.COLOR_BGR2GRAY)
    for image in (grey[..., None], np.asfortranarray(grey), np.dstack([grey] * 3)):
        assert_same(detector.detect(image), detector.detect(grey))


@pytest.mark.parametrize("corner", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_a_person_who_touches_two_edges_is_found(walker, model, corner):
    crop, box = walker
    left, top, right, bottom = box.round().astype(int)
    start = np.array([0 if corner[0] else left - 4, 0 if corner[1] else top])
    image = crop[start[1] : bottom if corner[1] else None, start[0] : right + 4 if corner[0] else None]
    found = pvqcv.Detector(model, 96).detect(image, -0.5)
    assert iou(found.xyxy[:1].astype(float), (box - np.tile(start, 2))[None]).item() > 0.6


def test_heights_limit_the_search(walker, model):
    crop, box = walker
    height = box[3] - box[1]

    def finds(*heights):
        found = pvqcv.Detector(model, *heights).detect(crop)
        return (iou(found.xyxy.astype(float), box[None]) > 0.5).any()

    assert finds(height / 1.2, height * 1.2) and finds(height, height)
    assert not finds(height * 1.7, None) and not finds(None, height / 1.7)


@pytest.mark.parametrize("heights", [(60, 80), (100, None), (None, 70)])
def test_heights_bound_the_dense_networks_boxes(street, heights):
    found = pvqcv.Detector("default", *heights).detect(street, -2)
    tall = found.xyxy[:, 3] - found.xyxy[:, 1]
    assert len(found) and tall.min() >= (heights[0] or 0) / 1.11 and tall.max() <= (heights[1] or 999) * 1.11


@pytest.mark.parametrize("name", ["fast", "default"])
def test_the_svm_finds_who_is_too_small_for_the_dense_levels(walker, name):
    crop, box = walker
    frame = np.pad(crop, ((1500, 1500), (2000, 2000), (0, 0)), "edge")
    found = pvqcv.Detector(name).detect(frame, -0.3)
    assert (iou(found.xyxy.astype(float), box[None] + (2000, 1500, 2000, 1500)) > 0.5).any()


def test_a_region_keeps_its_people_and_loses_the_others(street, model):
    detector, region = pvqcv.Detector(model), (200, 100, 420, 576)
    whole, found = detector.detect(street), detector.detect(street, -0.3, region=region)
    inside = whole[centred_in(whole.xyxy, [region])]
    assert 0 < len(inside) < len(whole) and centred_in(found.xyxy, [region]).all()
    assert (iou(inside.xyxy.astype(float), found.xyxy.astype(float)).max(axis=1) > 0.7).all()
    assert len(detector.detect(street, -1, region=(2000, 0, 3000, 9))) == 0


def test_a_decoders_planes_give_about_the_same_people(street, model, as_yuv):
    detector = pvqcv.Detector(model)
    sure, found = detector.detect(street), detector.detect(as_yuv(street), -0.3)
    assert len(sure) and (iou(sure.xyxy.astype(float), found.xyxy.astype(float)).max(axis=1) > 0.7).all()


@pytest.mark.parametrize("name", ["fast", "default", "accurate"])
def test_somebody_seen_from_the_waist_up_is_not_split_into_parts(shared_data, name):
    found = pvqcv.Detector(name).detect(pvqcv.read_image(shared_data / "faults/media/waist-up.jpg"))
    person = (120, 30, 475, 480)
    assert iou(found.xyxy[:1].astype(float), np.array([person], float)).item() > 0.7
    assert not centred_in(found.xyxy[1:], [person]).any()


@pytest.mark.parametrize("shape", [(0, 0), (23, 500), (24, 24), (24, 5000), (3000, 25), (33, 65)])
def test_slivers_and_specks(harsh_image, shape):
    image = harsh_image(*shape)
    fast, plain = (pvqcv.Detector("fast", reference=each).detect(image, -np.inf) for each in (False, True))
    np.testing.assert_array_equal(fast.xyxy, plain.xyxy)
    assert (fast.xyxy >= 0).all() and (fast.xyxy <= shape[::-1] * 2).all()


@pytest.mark.parametrize("region", [(0, 0, 9), (9, 0, 0, 9), (0, 0, np.nan, 9), "abcd", 5, [[0, 0]] * 4])
def test_a_wrong_region_is_refused(street, region):
    with pytest.raises(ValueError, match="region must be"):
        pvqcv.Detector().detect(street, region=region)


def test_sizes_around_the_window(harsh_image):
    fast, plain = pvqcv.Detector("pedestrian", 96), pvqcv.Detector("pedestrian", 96, reference=True)
    image = harsh_image(140, 80)
    for height in (0, 1, 2, 15, 64, 94, 95, 96, 97, 101, 127, 128, 129):
        for width in (0, 1, 15, 16, 17, 31, 32, 33, 63, 64, 65, 77):
            found = fast.detect(image[:height, :width], -np.inf)
            np.testing.assert_array_equal(found.scores, plain.detect(image[:height, :width], -np.inf).scores)
            assert found.xyxy.shape == (len(found), 4)
            assert len(found) == 0 or (height > 64 and width > 17)


@pytest.mark.parametrize("noise", [0, 1, 4, 60])
def test_nobody_is_found_in_flat_or_noisy_frames(model, noise):
    image = np.random.default_rng(0).normal(128, noise, (480, 640)).clip(0, 255).astype(np.uint8)
    assert len(pvqcv.Detector(model).detect(image)) == 0


@pytest.mark.parametrize(
    ("image", "advice"),
    [
        (None, "read_image"),
        ("street.png", "read_image"),
        (np.zeros((3, 200, 200), np.uint8), "transpose"),
        (np.zeros((2, 200, 200, 3), np.uint8), r"got \(2, 200"),
        (np.full((200, 200), 0.5), r"image \* 255"),
        (np.full((200, 200), 200.0), r"with image\.astype"),
        (np.full((200, 200), 40000, np.uint16), ">> 8"),
        (np.full((200, 200), -3.0), "normalize"),
        (np.full((200, 200), np.nan), "nan_to_num"),
    ],
)
def test_a_wrong_array_gets_advice(image, advice):
    with pytest.raises((TypeError, ValueError), match=advice):
        pvqcv.Detector().detect(image)


@pytest.mark.parametrize(
    "options",
    [{"min_height": 0}, {"min_height": np.nan}, {"min_height": "96"}, {"max_height": -1}, {"threads": 0}],
)
def test_wrong_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        pvqcv.Detector(**options)


def test_other_refusals(street):
    with pytest.raises(ValueError, match="max_height"):
        pvqcv.Detector(min_height=100, max_height=50)
    with pytest.raises(ValueError, match="threshold"):
        pvqcv.Detector().detect(street, np.nan)
    with pytest.raises(ValueError, match="Raise min_height"):
        pvqcv.Detector(min_height=2).detect(street)
    with pytest.raises(ValueError, match="megapixels"):
        pvqcv.Detector().detect(np.broadcast_to(np.uint8(0), (20_000, 20_000)))


def test_detection_imports_no_training_library():
    script = (
        "import sys, numpy, pvqcv; pvqcv.Detector().detect(numpy.zeros((200, 200), 'u1'));"
        "print({'sklearn', 'scipy', 'skimage', 'matplotlib', 'torch'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
