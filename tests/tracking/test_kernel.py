"""The tracker's kernel equals its Python reference."""

import numpy as np
import pytest

from pvqcv._native import tracking
from pvqcv.core._internal import YuvImage
from pvqcv.tracking.identities import _appearance, _fast_association
from pvqcv.tracking.identities._association import TRACK, Association
from pvqcv.tracking.identities._fast_association import FastAssociation


def crowd(random, count, frames=120):
    """Walkers who hide and leave, among false alarms, with uneven times and a change of size and light."""
    places, speeds = random.uniform(0, (640, 480), (count, 2)), random.normal(0, 40, (count, 2))
    heights, colours = random.uniform(40, 120, count), random.integers(0, 256, (count, 3))
    sureness, hidden, time = random.uniform(-0.5, 3, count), np.zeros(count, bool), 0.0
    for frame in range(frames):
        step = random.choice([0.0, 0.04, 0.1, 0.4], p=[0.05, 0.3, 0.6, 0.05])
        time, places = time + step, (places + step * speeds + 40) % (720, 560) - 40
        hidden ^= random.random(count) < np.where(hidden, 0.2, 0.06)
        half = heights[:, None] * (0.2, 0.5) * random.choice([1, 0.6], (count, 1), p=[0.95, 0.05])
        boxes = np.hstack([places - half, places + half]) + random.normal(0, 2, (count, 4))
        image = np.full((480, 640, 3), 120, np.uint8)
        for (left, top, right, bottom), colour in zip(boxes.clip(0).astype(int), colours, strict=True):
            image[top:bottom, left:right] = colour
        boxes = np.vstack([boxes[~hidden], boxes[:2] + random.normal(0, 15, (2, 1))])
        logits = np.append(sureness[~hidden], [-1, 0]) + random.normal(0, 1, len(boxes))
        if frame > 90:
            image, boxes = image[::2, ::2] // 3, boxes / 2
        kept = slice(None if frame % 37 else 0)
        yield boxes[kept], logits[kept], logits[kept] > 1, time, image


@pytest.mark.parametrize("has_image", [True, False])
@pytest.mark.parametrize("count", [3, 15, 70])
def test_ids_and_states_equal_the_reference(count, has_image):
    reference, fast = Association(2.0), FastAssociation(2.0)
    for *frame, image in crowd(np.random.default_rng(count), count):
        frame.append(image if has_image else None)
        np.testing.assert_array_equal(fast.update(*frame), reference.update(*frame))
        for name in TRACK.names:
            np.testing.assert_allclose(fast._tracks[name], reference._tracks[name], 1e-9, 1e-9, err_msg=name)
    assert reference._last_id >= count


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


def test_wrong_shapes_are_refused():
    frame = {"before": 0, "now": 1, "max_age": 1, "height": 9, "width": 9, "has_image": False}
    boxes, rules = (np.zeros((2, 4)), np.zeros(2), np.zeros(2, np.uint8)), _fast_association._RULES
    memory, ids = np.zeros(2 * TRACK.itemsize, np.uint8), np.zeros(2, np.int64)
    with pytest.raises(ValueError, match="so many tracks"):
        tracking.associate(rules, memory, 1, 0, *boxes, None, ids, **frame)
    with pytest.raises(ValueError, match="a row of each"):
        tracking.associate(rules, memory, 0, 0, *boxes, np.zeros((2, 59)), ids, **frame)
    with pytest.raises(ValueError, match="is empty"):
        _fast_association.describe(np.zeros((0, 5), np.uint8), boxes[0])
    with pytest.raises(ValueError, match="shape"):
        tracking.distances_outside(np.zeros((3, 1)), np.zeros((1, 2)))
