"""The dense network's kernels and the clustering equal their references, and check what they are given."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvqcv._native import detector, fusion
from pvqcv.core._internal import isa_number
from pvqcv.detection._boxes import Rectangle
from pvqcv.detection.dense._fast_maps import new_maps, whole_tiles
from pvqcv.detection.dense._fusion import Candidates
from pvqcv.detection.dense._levels import DenseScale, dense_level, level_around
from pvqcv.detection.dense._network import MAX_GROUP_WEIGHT, group_weights
from pvqcv.detection.search._fast_frame import FastFrame, block_encoder, worker_pool
from pvqcv.detection.search._reference_frame import ReferenceFrame
from pvqcv.detection.svm._crop_network import Cropping

ANY_SIZE = 0, 1e6


def level_of(image, pixels):
    return dense_level(DenseScale(pixels, *ANY_SIZE), *image.shape[:2])


def assert_sums_equal(outputs, network, image, level):
    with ReferenceFrame(image, level.view.octave + 1).run_dense(network, level) as expected:
        for ours, theirs in zip(outputs, expected, strict=True):
            np.testing.assert_array_equal(ours[..., : theirs.shape[2]], theirs)
            assert len(np.unique(theirs)) > min(theirs.size // 3, 50)


def run(maps, image, level, tiles, *, measure_exposure=True, margin=0, dot_products=False):
    octaves = detector.Octaves(isa_number(), None, image, level.view.octave + 1)
    tiles = np.array(tiles, np.int32)
    maps.run(
        isa_number(),
        None,
        octaves,
        level.view,
        tiles,
        measure_exposure=measure_exposure,
        margin=margin,
        dot_products=dot_products,
    )


def test_the_random_network_is_at_the_limit(random_dense_network):
    assert all(
        group_weights(layer.weights).max() == MAX_GROUP_WEIGHT for layer in random_dense_network.layers
    )


@pytest.mark.parametrize(
    ("shape", "pixels", "threads"),
    [
        ((150, 600, 3), 92_000, 3),
        ((301, 203, 4), 5000, 1),
        ((25, 31, 1), 9000, 1),
        ((40, 2400, 3), 70_000, 1),
    ],
)
def test_a_whole_level(isa, harsh_image, random_dense_network, shape, pixels, threads):
    image = np.squeeze(harsh_image(*shape[:2])[..., [0, 1, 2, 0][: shape[2]]])
    level = level_of(image, pixels)
    with worker_pool(10**6, threads) as workers:
        frame = FastFrame(image, level.view.octave + 1, workers)
        with frame.run_dense(random_dense_network, level) as outputs:
            assert_sums_equal(outputs, random_dense_network, image, level)


@pytest.mark.parametrize("dot_products", [False, True])
def test_part_of_a_level(isa, harsh_image, random_dense_network, dot_products):
    image = harsh_image(240, 330)
    level = level_around(level_of(image, 120_000), Rectangle(150, 120, 200, 400))
    maps = new_maps(random_dense_network, level)
    run(maps, image, level, whole_tiles(level.rows, level.columns), dot_products=dot_products)
    assert level.view.across.border < 0 and level.view.down.border < 0
    assert_sums_equal(maps.outputs, random_dense_network, image, level)


@pytest.mark.parametrize(
    ("shifts", "full_range"), [((1, 1), False), ((0, 1), True), ((0, 0), False), ((2, 2), True)]
)
def test_yuv_planes(isa, harsh_image, as_yuv, random_dense_network, shifts, full_range):
    image = as_yuv(harsh_image(101, 139), shifts, full_range)
    level, fast = level_of(image, 6000), FastFrame(image, 2)
    with fast.run_dense(random_dense_network, level) as outputs:
        assert_sums_equal(outputs, random_dense_network, image, level)
    rois = Cropping().rois(np.array([[-20.0, -9, 70, 130], [90, 40, 150, 90]]), 2)
    expected = ReferenceFrame(image, 2).describe_crops(Cropping(), rois)
    np.testing.assert_array_equal(fast.describe_crops(Cropping(), rois).colours, expected.colours)


def test_updating_tiles_with_a_wide_margin_equals_a_whole_run(harsh_image, random_dense_network):
    before = harsh_image(256, 320)
    after = before.copy()
    after[100:140, 170:230] = harsh_image(40, 60, 1)
    level = level_of(before, 256 * 320)
    partly, wholly = (new_maps(random_dense_network, level) for _ in range(2))
    everything = whole_tiles(level.rows, level.columns)
    for maps in (partly, wholly):
        run(maps, before, level, everything)
    old = [sums.copy() for sums in partly.outputs]
    run(partly, after, level, [(20, 11, 26, 19), (25, 11, 30, 19)], measure_exposure=False, margin=10)
    run(wholly, after, level, everything, measure_exposure=False)
    for ours, theirs, previous in zip(partly.outputs, wholly.outputs, old, strict=True):
        np.testing.assert_array_equal(ours, theirs)
        assert (ours != previous).any()


@pytest.mark.parametrize(
    "tile",
    [(-1, 0, 4, 4), (0, 0, 0, 4), (0, 0, 65, 4), (0, 0, 4, 17), (70, 0, 81, 4), (0, 58, 4, 61), (0, 0, 4)],
)
def test_a_tile_that_does_not_fit_is_refused(random_dense_network, tile):
    image = np.zeros((480, 640, 1), np.uint8)
    level = level_of(image, 480 * 640)
    with pytest.raises(ValueError, match="tile"):
        run(new_maps(random_dense_network, level), image, level, [tile])


@pytest.mark.parametrize(
    "change",
    [
        {"source": 4},
        {"source": -1},
        {"skip": 4},
        {"skip": 2},
        {"skip": 1},
        {"stride": 3},
        {"shift": 32},
        {"multipliers": np.ones(5, np.uint16)},
        {"skip_weights": np.ones(5, np.int16)},
        {"weights": np.zeros((32, 5, 5, 64), np.int8)},
        {"weights": np.zeros((32, 3, 1, 64), np.int8)},
        {"weights": np.zeros((32, 1, 1, 32), np.int8)},
    ],
)
def test_a_layer_that_does_not_fit_is_refused_twice(random_dense_network, change):
    network = random_dense_network
    layers = (*network.layers[:3], network.layers[3]._replace(**change), network.layers[4])
    with pytest.raises(ValueError):
        dataclasses.replace(network, layers=layers)
    with pytest.raises(ValueError):
        detector.PackedDenseNetwork(block_encoder(32, 9), network.embedding, layers, network.heads)


def test_other_wrong_shapes_are_refused(random_dense_network):
    network, luma, chroma = random_dense_network, np.zeros((9, 9, 1), np.uint8), np.zeros((4, 5), np.uint8)
    packed = detector.PackedDenseNetwork(
        block_encoder(32, 9), network.embedding, network.layers, network.heads
    )
    for call in (
        lambda: detector.DenseMaps(packed, 6, 8),
        lambda: detector.DenseMaps(packed, 0, 8),
        lambda: detector.DenseMaps(packed, 2**16, 2**16),
        lambda: detector.Octaves(0, None, luma, 1, (chroma, chroma, 1, 1, False)),
        lambda: detector.Octaves(0, None, luma[:, ::2], 1),
        lambda: fusion.Candidates(9, 9, 1).add_boxes(1, np.ones((1, 4)), np.ones(1)),
        lambda: fusion.Candidates(9, 9, 1).add_boxes(0, np.ones((1, 4)), np.ones(2)),
        lambda: fusion.Candidates(9, 9, 1).add_head(
            0, np.zeros((2, 2, 5), np.int32), network.heads[0], 16, None, DenseScale(2000, *ANY_SIZE), 0
        ),
    ):
        with pytest.raises(ValueError):
            call()


@given(st.integers(0, 10**6), st.sampled_from([0, 0.3, 0.5, 1]), st.sampled_from([0, 7, 4096]))
def test_clusters(random_dense_network, seed, overlap, limit):
    random, scale = np.random.default_rng(seed), DenseScale(5000, 12, 100)
    level = dense_level(scale, 90, 131)
    sums = [random.integers(-9, 9, (4, 6, 32), np.int32) * 2000 for _ in random_dense_network.heads]
    boxes = np.cumsum(random.integers(-9, 70, (seed % 9, 2, 2)), axis=1).reshape(-1, 4).astype(float)
    evidence = random.integers(-1, 4, len(boxes)).astype(float)
    results = []
    for candidates in (fusion.Candidates(90, 131, 3), Candidates(90, 131, 3)):
        for number, head in enumerate(random_dense_network.heads):
            candidates.add_head(number % 2, sums[number], head, 16, level, scale, 0.5)
        candidates.add_boxes(2, boxes, evidence)
        results.append(candidates.clusters(overlap, limit))
    for ours, theirs in zip(*results, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_a_cluster_worked_by_hand():
    candidates = Candidates(100, 100, 2)
    candidates.add_boxes(0, np.array([[0.0, 0, 20, 40], [10, 0, 30, 40]]), np.array([2.0, 1.5]))
    candidates.add_boxes(1, np.array([[0.0, 9, 20, 49]]), np.array([1.0]))
    boxes, features = candidates.clusters(0.5, 10)
    np.testing.assert_allclose(boxes, [[0, 1, 20, 41], [10, 0, 30, 40]])  # votes of 8 to 1; an IoU of a third
    np.testing.assert_allclose(features, [[2, 1, 2, 3**0.5], [1.5, 0, 1.5, 1.5**0.5]])
