"""The coarse-to-fine search: its kernels equal the reference, and it finds people in frames of any size."""

import dataclasses
import math

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pvqcv
from pvqcv._native import fusion
from pvqcv.detection._boxes import Rectangle, iou
from pvqcv.detection.dense import _zoom
from pvqcv.detection.dense._fusion import Candidates
from pvqcv.detection.dense._levels import DenseScale, dense_level, level_around
from pvqcv.detection.model._model_file import load_model
from pvqcv.detection.search import _cluster_scores
from pvqcv.detection.search._fast_frame import FastFrame, worker_pool
from pvqcv.detection.search._frame_plan import plan_frame
from pvqcv.detection.search._reference_frame import ReferenceFrame

SCALE = DenseScale(60_000, 0, 200)
RULE = _zoom.Zoom(-3, 1, min_sure_size=30, max_size=80, context=8, max_enlargement=2, max_tiles=100)


def random_boxes(random, count, side):
    corners = random.uniform(-10, side, (count, 2))
    return np.hstack([corners, corners + random.uniform(1, side / 4, (count, 2))])


def placed(image, height, width):
    """The image at its own size, in the middle of a grey frame, and its corner there."""
    top, left = (height - len(image)) // 2, (width - image.shape[1]) // 2
    frame = np.full((height, width, 3), 114, np.uint8)
    frame[top : top + len(image), left : left + image.shape[1]] = image
    return frame, (left, top)


def share_found(found, expected):
    return (iou(expected.astype(float), found.xyxy.astype(float)).max(axis=1, initial=0) > 0.5).mean()


@pytest.mark.parametrize(("seed", "threads"), [(0, 1), (1, 3)])
def test_masked_maps_equal_the_reference_whatever_they_held(
    isa, harsh_image, random_dense_network, seed, threads
):
    image = harsh_image(190, 640, seed)
    level = dense_level(DenseScale(190 * 640, 0, 200), *image.shape[:2])
    mask = (np.random.default_rng(seed).random(level.tile_grid) < 0.5 + 0.45 * seed).astype(np.uint8)
    with worker_pool(10**6, threads) as workers:
        frame = FastFrame(image, 1, workers)
        with frame.run_dense(random_dense_network, level):  # leaves the maps full
            pass
        with (
            frame.run_dense(random_dense_network, level, mask) as ours,
            ReferenceFrame(image, 1).run_dense(random_dense_network, level, mask) as theirs,
        ):
            for sums, expected in zip(ours, theirs, strict=True):
                run = np.kron(mask, np.ones((len(sums) // len(mask),) * 2)) > 0
                np.testing.assert_array_equal(sums[run][:, : expected.shape[2]], expected[run])


@given(st.integers(0, 10**6), st.integers(0, 60), st.booleans())
def test_hinted_tiles_equal_the_reference_and_keep_their_budget(seed, max_tiles, in_region):
    random, level = np.random.default_rng(seed), dense_level(SCALE, 200, 260)
    level = level_around(level, Rectangle(90, 70, 200, 150)) if in_region else level
    boxes, logits = random_boxes(random, 25, 260), -np.sort(random.integers(-3, 5, 25)).astype(float)
    rule = _zoom.Zoom(**vars(RULE) | {"max_tiles": max_tiles})
    mask = fusion.hinted_tiles(boxes, logits, level, rule)
    np.testing.assert_array_equal(mask, _zoom.hinted_tiles(boxes, logits, level, rule))
    assert mask.sum() <= max_tiles
    covered = np.zeros_like(mask)
    for left, top, right, bottom in fusion.mask_rectangles(mask) // 4:
        covered[top:bottom, left:right] += 1
    np.testing.assert_array_equal(covered, mask)


@pytest.mark.parametrize(
    ("box", "logit", "tiles"),
    [
        ([42, 42, 54, 84], 0, 2),
        ([42, 42, 54, 84], 2, 0),  # sure
        ([42, 42, 54, 54], 2, 1),  # too small to be sure of
        ([42, 42, 54, 84], -4, 0),
        ([42, 42, 54, 130], 0, 0),  # large enough as it is
    ],
)
def test_what_is_a_hint(box, logit, tiles):
    level = dense_level(DenseScale(256 * 256, 0, 200), 256, 256)
    assert _zoom.hinted_tiles(np.array([box], float), np.array([logit], float), level, RULE).sum() == tiles


@given(st.integers(0, 10**6))
def test_only_boxes_that_were_seen_whole_are_decoded(random_dense_network, seed):
    random, level = np.random.default_rng(seed), dense_level(SCALE, 200, 260)
    mask = (random.random(level.tile_grid) < 0.7).astype(np.uint8)
    sums = random.integers(-9, 9, (level.rows // 2, level.columns // 2, 32), np.int32) * 1500
    results = []
    for candidates in (fusion.Candidates(200, 260, 1), Candidates(200, 260, 1)):
        candidates.add_head(0, sums, random_dense_network.heads[0], 16, level, SCALE, 3, mask)
        results.append(candidates.clusters(1, 4096))
    for ours, theirs in zip(*results, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    assert len(results[0][0]) and _zoom.seen_whole(results[0][0], level, mask).all()


@given(st.integers(0, 10**6), st.integers(0, 2))
def test_features_and_scores_equal_the_reference(seed, depth):
    random, model = np.random.default_rng(seed), load_model("default")
    plan, rule = plan_frame(model, 1080, 1920, None, math.inf, None), model.dense.fusion
    boxes, columns = random_boxes(random, 40, 1000), len(plan.dense) + len(plan.zoom_levels) + 3
    evidence = random.uniform(-4, 8, (40, columns)).clip(0)
    masks = [(random.random(each.level.tile_grid) < 0.97).astype(np.uint8) for each in plan.zoom_levels]
    masks[0] = masks[0] if seed % 3 else None
    results = []
    for steps in (fusion, _cluster_scores):
        known = steps.cluster_features(boxes, evidence, plan, masks[:depth], rule.table.shape[1])
        results.append([*known, *steps.best_clusters(boxes, *known, rule, (20, 200), -0.5)])
    for ours, theirs in zip(*results, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_wrong_shapes_are_refused(random_dense_network):
    model, level, box = load_model("default"), dense_level(SCALE, 200, 260), np.ones((1, 4))
    plan, head = plan_frame(model, 480, 640, None, math.inf, None), random_dense_network.heads[0]
    sums, mask = np.zeros((4, 4, 32), np.int32), np.ones((1, 1), np.uint8)
    for call in (
        lambda: fusion.hinted_tiles(box, np.ones(2), level, RULE),
        lambda: fusion.Candidates(9, 9, 1).add_head(0, sums, head, 16, level, SCALE, 0, mask),
        lambda: fusion.cluster_features(box, np.ones((1, 3)), plan, [], 13),
        lambda: fusion.cluster_features(box, np.ones((1, 9)), plan, [mask], 4),
        lambda: fusion.cluster_features(box, np.ones((1, 9)), plan, [mask[:0]], 13),
        lambda: fusion.best_clusters(box, np.ones((1, 3)), np.ones(1), model.dense.fusion, (0, 9), 0),
    ):
        with pytest.raises(ValueError):
            call()


@pytest.mark.parametrize("size", [(1080, 1920), (2160, 3840)])
def test_people_are_found_in_a_larger_frame(street, size):
    detector = pvqcv.Detector()
    image = street if size[0] < 2000 else cv2.resize(street, None, fx=1.5, fy=1.5)
    sure, (frame, corner) = detector.detect(image, 0.3), placed(image, *size)
    assert len(sure) >= 3 and share_found(detector.detect(frame), sure.xyxy + corner * 2) >= 0.75


def test_somebody_too_sure_for_a_closer_look_is_reported(street):
    model = load_model("default")
    never_sure = dataclasses.replace(model.dense.zoom, min_sure_size=model.dense.zoom.max_size)
    thorough = dataclasses.replace(model, dense=dataclasses.replace(model.dense, zoom=never_sure))
    expected, found = (pvqcv.Detector(each).detect(street, 0.2) for each in (thorough, model))
    assert len(expected) and found.scores.tolist() != expected.scores.tolist()
    assert share_found(found, expected.xyxy) == 1


def test_the_features_of_sure_clusters_parts_and_cut_ones():
    model = load_model("default")
    plan, count = plan_frame(model, 360, 480, None, math.inf, None), model.dense.fusion.table.shape[1]
    boxes = np.array([[100.0, 100, 120, 160], [100, 100, 120, 115], [0, 0, 20, 60]])
    evidence = np.array([[0, strength, 0, 0, strength, 1] for strength in (6.0, 3, 2)])
    features, _ = _cluster_scores.cluster_features(boxes, evidence, plan, [], count)
    assert features[:, 5:-2].tolist() == [[1, 6, 6, 0, 0, 0], [0, 0, 0, 3, 0.75, 0], [0, 0, 0, 0, 0, 1]]


def test_min_height_forces_the_level_that_no_hint_would_reach(street):
    sure, (frame, corner) = pvqcv.Detector().detect(street, 0.3), placed(street, 2160, 3840)
    assert share_found(pvqcv.Detector(min_height=50).detect(frame, -0.2), sure.xyxy + corner * 2) == 1
    model = load_model("default")
    for min_height, whole in [(None, [True, False, False]), (50, [True, True, False]), (900, [])]:
        levels = plan_frame(model, 2160, 3840, min_height, math.inf, None).zoom_levels
        assert [each.is_whole for each in levels] == whole


def test_the_reference_gives_the_same_bits_on_a_large_frame(street):
    frame, _ = placed(street[100:400, 200:700], 720, 1280)
    for region in (None, (500, 200, 900, 500)):
        ours, theirs = (
            pvqcv.Detector("fast", reference=each).detect(frame, -1, region=region) for each in (False, True)
        )
        assert len(ours) and ours.xyxy.tolist() == theirs.xyxy.tolist()
        assert ours.scores.tolist() == theirs.scores.tolist()


def test_a_static_camera_follows_small_people(street):
    detector = pvqcv.Detector()
    camera = pvqcv.StaticCameraDetector(detector, refresh=10**6)
    for shift in (None, 0, 9, 18, 18, None, 60):
        frame, _ = placed(np.full_like(street, 114) if shift is None else street[:, shift:], 1080, 1920)
        found, sure = camera.detect(frame), detector.detect(frame, 0.3)
        assert len(found) == 0 if shift is None else share_found(found, sure.xyxy) == 1


def test_a_1080p_frame_gives_the_people_that_a_crop_around_them_gives(shared_data):
    frame, detector = pvqcv.read_image(shared_data / "counting/media/hd-a.jpg"), pvqcv.Detector()
    sure = detector.detect(frame[300:780, 640:1280], 0.2)
    assert len(sure) and share_found(detector.detect(frame), sure.xyxy + (640, 300) * 2) == 1
