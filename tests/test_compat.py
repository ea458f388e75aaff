from pathlib import Path

import cv2
import numpy as np
import pytest

from pvqcv import compat
from pvqcv.detection._boxes import iou


def people_detector(module):
    hog = module.HOGDescriptor()
    hog.setSVMDetector(module.HOGDescriptor_getDefaultPeopleDetector())
    return hog


@pytest.fixture(scope="module")
def image():
    """Four people, none behind another."""
    frame = cv2.VideoCapture(str(Path(__file__).parents[1] / "data/street.mp4")).read()[1]
    return cv2.resize(frame[110:360, 100:720], None, fx=1.5, fy=1.5)


@pytest.fixture(scope="module")
def opencv(missing):
    if not hasattr(cv2, "HOGDescriptor"):
        missing("the comparison needs OpenCV 4")
    return people_detector(cv2)


def form(result):
    return [(type(part), getattr(part, "dtype", None), np.shape(part)[1:]) for part in result]


def corners(rectangles):
    return np.hstack([rectangles[:, :2], rectangles[:, :2] + rectangles[:, 2:]]).astype(float)


def test_the_usual_script_runs_with_only_its_import_changed(image):
    from pvqcv import compat as cv2

    hog = cv2.HOGDescriptor()
    hog.setSVMDetector(cv2.HOGDescriptor.getDefaultPeopleDetector())
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    rectangles, weights = hog.detectMultiScale(grey, winStride=(4, 4), padding=(8, 8), scale=1.05)
    for x, y, w, h in rectangles:
        cv2.rectangle(grey, (x, y), (x + w, y + h), 255, 2)
    assert len(rectangles) == len(weights) >= 4
    np.testing.assert_allclose(rectangles[:, 3] / rectangles[:, 2], 2, atol=0.25)


@pytest.mark.parametrize(
    ("method", "arguments", "keywords"),
    [
        ("detectMultiScale", (), {}),
        ("detectMultiScale", (0.1, (8, 8), (16, 16), 1.2, 1, False), {}),
        (
            "detectMultiScale",
            (),
            {"hitThreshold": None, "winStride": None, "padding": [8, 8], "scale": 1.2, "groupThreshold": 0},
        ),
        ("detectMultiScale", (), {"hitThreshold": 99, "scale": 2, "useMeanshiftGrouping": True}),
        ("detect", (-0.3, (4, 4), (32, 32)), {}),
        ("detect", (), {"hitThreshold": 99}),
        ("detect", (), {"hitThreshold": -99, "searchLocations": [(8, 8), (100, 100)]}),
    ],
)
def test_arguments_and_return_types_are_opencvs(opencv, image, method, arguments, keywords):
    ours, theirs = (
        getattr(hog, method)(image, *arguments, **keywords) for hog in (people_detector(compat), opencv)
    )
    assert type(ours) is tuple and form(ours) == form(theirs)


def test_boxes_are_padded_as_opencvs(opencv, image):
    theirs, weights = opencv.detectMultiScale(image, winStride=(4, 4), padding=(8, 8))
    ours, _ = people_detector(compat).detectMultiScale(img=cv2.UMat(image))
    overlaps = iou(corners(theirs[weights > 1.5]), corners(ours)).max(axis=1)
    assert len(overlaps) >= 3 and overlaps.min() > 0.6


def test_attributes_are_opencvs(opencv):
    hog = people_detector(compat)
    for name in (name for name in dir(opencv) if name[0] != "_" and name != "svmDetector"):
        assert callable(getattr(hog, name)) or getattr(hog, name) == getattr(opencv, name)
    assert form([hog.svmDetector]) == form([opencv.svmDetector]) and len(hog.svmDetector) == 3781
    hog.setSVMDetector(opencv.getDefaultPeopleDetector())
    with pytest.raises(ValueError, match="pvqcv train"):
        hog.setSVMDetector(opencv.getDaimlerPeopleDetector())


def test_one_scale_and_chosen_windows(image):
    hog = people_detector(compat)
    enlarged = cv2.resize(image, None, fx=2, fy=2)
    assert (
        len(hog.detectMultiScale(enlarged)[0]) >= 4 and len(hog.detectMultiScale(enlarged, scale=1)[0]) == 0
    )
    small, _ = hog.detectMultiScale(image, scale=1)
    places, _ = hog.detect(image)
    assert 0 < len(places) == len(small)
    chosen, weights = hog.detect(image, searchLocations=[(0, 240), places[0], (-50, 0), (5000, 0)])
    assert chosen.tolist() == [places[0].tolist()] and weights[0] > 0


def test_a_small_image_gives_empty_tuples():
    tiny = np.zeros((101, 77, 3), np.uint8)
    assert people_detector(compat).detectMultiScale(tiny) == people_detector(compat).detect(tiny) == ((), ())


def test_what_cannot_be_honoured_is_refused(image):
    hog = compat.HOGDescriptor((64, 128), (16, 16), (8, 8), (8, 8), 9)
    with pytest.warns(UserWarning, match="setSVMDetector"):
        assert hog.detectMultiScale(image) == ((), ())
    with pytest.raises(ValueError, match="other SVM weights"):
        hog.setSVMDetector(np.ones(3781, np.float32))
    with pytest.raises(ValueError, match="winSize must be"):
        compat.HOGDescriptor((48, 96), (16, 16), (8, 8), (8, 8), 9)
    with pytest.raises(ValueError, match="winStride"):
        hog.detect(image, winStride=8)
    with pytest.raises(AttributeError):
        hog.winSize = (48, 96)
    for call in (
        lambda: compat.HOGDescriptor("hog.xml"),
        lambda: hog.compute(image),
        hog.getDaimlerPeopleDetector,
    ):
        with pytest.raises(NotImplementedError, match="only finds people"):
            call()
