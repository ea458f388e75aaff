"""Optical flow: its kernels against their references, and what it says of known motion."""

import cv2
import numpy as np
import pytest

from pvqcv._native import tracking
from pvqcv.tracking.motion import _block_matching, _box_flow
from pvqcv.tracking.motion._flow import Flow, measure_flow, thumbnail


def texture(seed, width, height, grain=8):
    noise = np.random.default_rng(seed).integers(0, 256, (height // grain, width // grain), np.uint8)
    return cv2.resize(noise, (width, height), interpolation=cv2.INTER_CUBIC)


def room(x, y, zoom=1, sway=0):
    """640x480, with somebody of 80x160 whose top left corner is there."""
    image = texture(0, 700, 480)
    image[y : y + 160, x + 30 : x + 110] = texture(1, 80, 160, 16)
    return cv2.resize(image[:, 30 + sway :][:, :640], None, fx=zoom, fy=zoom)


def flow_between(first, second, seconds=0.1):
    return measure_flow(thumbnail(first, 0), thumbnail(second, seconds))


@pytest.mark.parametrize(("border", "radius", "noise"), [(8, 1, 0), (12, 3, 600), (20, 2, 100)])
def test_block_matching_equals_the_reference(border, radius, noise):
    random, scene = np.random.default_rng(border), texture(2, 100, 90, 4)
    before, after = scene[: 2 * border + 27, : 2 * border + 38].copy(), scene[2:, 3:].copy()
    after = after[: len(before), : before.shape[1]].copy()
    after[:, :30], before[20:32], after[20:32] = before[:, :30], 7, 9
    coarser = random.integers(-40, 40, (3, 4, 4)).astype(np.int32)
    coarser[0, 0], coarser[2, 3] = 5000, -5000
    arguments = before, after, border, coarser, noise, radius, 8
    np.testing.assert_array_equal(
        tracking.match_patches(*arguments), _block_matching.match_patches(*arguments)
    )


@pytest.mark.parametrize("size", [(1, 1), (13, 9), (83, 61)])
def test_shrinking_equals_the_reference(size):
    pixels = np.random.default_rng(0).integers(0, 256, (61, 83, 3), np.uint8)
    for plane in pixels[..., 1], pixels[::-1, ::-1, 0], pixels[..., 2].copy():
        np.testing.assert_array_equal(tracking.shrink(plane, *size), _block_matching.shrink(plane, *size))


def test_the_motion_in_boxes_equals_the_reference():
    flow = flow_between(room(200, 100), room(210, 104))
    corners = np.random.default_rng(0).uniform(-100, 600, (60, 2))
    boxes = np.vstack([np.hstack([corners, corners + 130]), [[-1e30, -1e30, 1e30, 1e30]]])
    shares = [_box_flow.box_flow(flow, box, 0.2)[0] for box in boxes]
    assert tracking.moving_shares(flow, boxes, 0.2).tolist() == shares and max(shares) > 0.5
    for count in (0, 4, 20, 61):
        assert tracking.moving_outside(flow, boxes[:count]) == _box_flow.moving_outside(flow, boxes[:count])


def test_wrong_shapes_are_refused():
    picture, coarser = np.zeros((40, 40), np.uint8), np.zeros((1, 1, 4), np.int32)
    for wrong in (picture[1:], 8, coarser), (picture, 20, coarser), (picture, 8, coarser[:0]):
        with pytest.raises(ValueError, match=r"border|range"):
            tracking.match_patches(picture, *wrong, 0, 1, 0)
    with pytest.raises(ValueError, match="size"):
        tracking.shrink(picture, 41, 1)
    with pytest.raises(ValueError, match="do not fit"):
        tracking.moving_outside(Flow(np.zeros((3, 3, 2)), picture, (1, 1)), np.zeros((0, 4)))


@pytest.mark.parametrize("zoom", [0.5, 1, 3])
@pytest.mark.parametrize("step", [(3, 0), (-11, 5), (0, 36)])
def test_a_walkers_step_is_measured_in_the_frames_pixels(zoom, step):
    flow = flow_between(room(200, 100, zoom), room(200 + step[0], 100 + step[1], zoom))
    share, shift = _box_flow.box_flow(flow, np.array([200, 100, 280, 260]) * zoom, 0.2)
    assert share > 0.8 and shift / zoom == pytest.approx(step, abs=0.6)
    assert not tracking.moving_outside(flow, np.array([[170.0, 80, 300, 310]]) * zoom)


def test_a_swaying_camera_moves_nobody():
    flow = flow_between(room(200, 100), room(200, 100, sway=10))
    assert flow.sway == pytest.approx((-10, 0), abs=0.3)
    assert _box_flow.box_flow(flow, np.array([200, 100, 280, 260]), 0.2)[0] == 0


def test_noise_is_no_motion():
    noise = np.random.default_rng(0).normal(0, 6, (2, 480, 640))
    flow = flow_between(*(room(200, 100) + noise).clip(0, 255).astype(np.uint8))
    assert not flow.moving.any() and not flow.is_repeat


def test_there_is_none_where_it_cannot_be_known():
    image = room(200, 100)
    assert flow_between(image, image).is_repeat
    assert flow_between(image, image, seconds=0.5) is None
    assert flow_between(image, image[:400]) is None
    assert flow_between(image, image * 0) is None
    assert flow_between(image[:20], image[:20]) is None
