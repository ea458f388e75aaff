"""The tracker's kernel equals its Python reference."""

import cv2
import numpy as np
import pytest

from pvqcv._native import tracking
from pvqcv.core._internal import YuvImage
from pvqcv.tracking.identities import _appearance, _fast_association
from pvqcv.tracking.identities._association import TRACK, Association, Boxes
from pvqcv.tracking.identities._fast_association import FastAssociation
from pvqcv.tracking.identities._tracks import overlap
from pvqcv.tracking.motion._flow import measure_flow, thumbnail


def crowd(random, count, frames=120):
    """Walkers who hide, stop and leave, among false alarms. Times are uneven, and size and light change."""
    places, speeds = random.uniform(0, (640, 480), (count, 2)), random.normal(0, 40, (count, 2))
    heights, clothes = random.uniform(40, 120, count), random.integers(0, 256, (count, 6, 3, 3), np.uint8)
    sureness, hidden, time = random.uniform(-1.5, 3, count), np.zeros(count, bool), 0.0
    floor = cv2.resize(random.integers(80, 160, (48, 64, 3), np.uint8), (640, 480))
    for frame in range(frames):
        step = random.choice([0.0, 0.04, 0.1, 0.4], p=[0.05, 0.3, 0.6, 0.05])
        speeds[::3] *= frame != 30
        time, places = time + step, (places + step * speeds + 40) % (720, 560) - 40
        hidden ^= random.random(count) < np.where(hidden, 0.2, 0.06)
        half, image = heights[:, None] * (0.2, 0.5), cv2.copyMakeBorder(floor, *[100] * 4, cv2.BORDER_REFLECT)
        for (left, top), sides, cloth in zip(
            (places - half).astype(int) + 100, 2 * half, clothes, strict=True
        ):
            patch = cv2.resize(cloth, sides.astype(int))
            image[top : top + len(patch), left : left + patch.shape[1]] = patch
        image = image[100:-100, 100 + 6 * (frame % 25 == 0) :][:, :640]  # the camera shakes
        half = half * random.choice([1, 0.6], (count, 1), p=[0.95, 0.05])
        boxes = np.hstack([places - half, places + half]) + random.normal(0, 2, (count, 4))
        boxes = np.vstack([boxes[~hidden], boxes[:2] + random.normal(0, 15, (2, 1))])
        logits = np.append(sureness[~hidden], [-1, 0]) + random.normal(0, 1, len(boxes))
        if frame > 90:
            image, boxes = image[::2, ::2] // 3, boxes / 2
        kept = slice(None if frame % 37 else 0)
        yield Boxes(boxes[kept], (logits[kept] - 1) / 4, logits[kept]), time, image


@pytest.mark.parametrize("clues", ["boxes", "images", "flow", "flow between searches"])
@pytest.mark.parametrize("count", [3, 15, 70])
def test_ids_and_states_equal_the_reference(count, clues):
    reference, fast, before = Association(2.0), FastAssociation(2.0), None
    for number, (boxes, time, image) in enumerate(crowd(np.random.default_rng(count), count)):
        after = thumbnail(image, time) if "flow" in clues else None
        is_searched = clues != "flow between searches" or number % 5 < 2
        image = None if clues == "boxes" else image
        frame, before = (boxes if is_searched else None, time, image, measure_flow(before, after)), after
        np.testing.assert_array_equal(fast.update(*frame), reference.update(*frame))
        assert fast.state == pytest.approx(reference.state)
        for name in TRACK.names:
            np.testing.assert_allclose(fast.tracks[name], reference.tracks[name], 1e-9, 1e-9, err_msg=name)
    assert reference.state["last_id"] >= count // 2
    assert reference.tracks["walked"].any() == ("flow" in clues)


@pytest.mark.parametrize("kind", ["bgr", "bgra", "grey", "strided", "420", "422 in full range"])
def test_appearance_equals_the_reference(kind):
    random = np.random.default_rng(0)
    pixels = random.integers(0, 256, (61, 83, 4), np.uint8)
    image = {
        "bgr": pixels[..., :3].copy(),
        "bgra": pixels,
        "grey": pixels[..., 0],
        "strided": pixels[::-1, ::2, :3],
        "420": YuvImage(pixels[..., 0], pixels[::2, ::2, 1], pixels[::2, ::2, 2]),
        "422 in full range": YuvImage(pixels[..., 0], pixels[:, ::2, 1], pixels[:, ::2, 2], True),
    }[kind]
    boxes = np.vstack([random.uniform(-30, 110, (200, 4)), [[-1e30, 0, 1e30, 1e12]]])
    np.testing.assert_allclose(_fast_association.describe(image, boxes), _appearance.describe(image, boxes))


def test_overlaps_equal_the_reference():
    corners, answers = np.random.default_rng(0).uniform(0, 150, (40, 4, 2)), set()
    for boxes in np.concatenate([corners, corners + 40], axis=2):
        answers.add(expected := np.tril(overlap(boxes[:, None], boxes, 0.1), -1).any())
        assert tracking.any_overlap(boxes, 0.1) == expected
    assert answers == {True, False}


def test_wrong_shapes_are_refused():
    frame = {"is_searched": True, "now": 1, "max_age": 1, "height": 9, "width": 9}
    boxes, rules = (np.zeros((2, 4)), np.zeros(2), np.zeros(2)), _fast_association._RULES
    memory, ids, state = np.zeros(2 * TRACK.itemsize, np.uint8), np.zeros(2, np.int64), Association(1).state
    with pytest.raises(ValueError, match="so many tracks"):
        tracking.associate(rules, memory, 1, state, None, *boxes, None, ids, **frame)
    with pytest.raises(ValueError, match="a row of each"):
        tracking.associate(rules, memory, 0, state, None, *boxes, np.zeros((2, 59)), ids, **frame)
    with pytest.raises(ValueError, match="is empty"):
        _fast_association.describe(np.zeros((0, 5), np.uint8), boxes[0])
    with pytest.raises(ValueError, match="shape"):
        tracking.distances_outside(np.zeros((3, 1)), np.zeros((1, 2)))
