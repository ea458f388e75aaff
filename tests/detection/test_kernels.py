"""The kernels equal the reference bit for bit, on each instruction set, and refuse bad arguments."""

import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pvqcv._native import boxes, detector
from pvqcv.detection import _boxes as _nms
from pvqcv.detection.features._blocks import inverse_norms
from pvqcv.detection.features._pyramid import Axis, View, octave_count
from pvqcv.detection.search._fast_frame import Band, FastFrame, Workers, block_encoder, worker_pool
from pvqcv.detection.search._reference_frame import ReferenceFrame
from pvqcv.detection.svm._crop_network import Cropping
from pvqcv.detection.svm._settings import SvmSettings
from pvqcv.detection.svm._window_plan import plan_windows

per_isa = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
sides = st.integers(1, 150)


def blank_octaves(shape, count=1, level=0):
    return detector.Octaves(level, None, np.zeros(shape, np.uint8), count)


@st.composite
def axes(draw):
    size = draw(st.integers(1, 120))
    return Axis(draw(st.integers(-40, 100)), draw(st.integers(1, 2 * size)), size, draw(st.integers(-20, 30)))


@per_isa
@given(sides, sides, st.sampled_from([1, 3, 4]))
def test_octaves(isa, height, width, channels):
    image = np.random.default_rng(width).integers(0, 256, (height, width, channels), np.uint8)
    image = image[..., 0] if channels == 1 else image
    count = octave_count(height, width)
    for fast, plain in zip(
        FastFrame(image, count).octaves, ReferenceFrame(image, count).octaves, strict=True
    ):
        np.testing.assert_array_equal(fast, plain)


def test_octaves_built_in_strips(harsh_image):
    image = harsh_image(1203, 1301)
    plan = plan_windows(SvmSettings(), 1203, 1301, 96.0, math.inf)
    with worker_pool(plan.window_count, 4) as workers:
        frame = FastFrame(image, plan.octave_count, workers)
        for fast, plain in zip(frame.octaves, ReferenceFrame(image, plan.octave_count).octaves, strict=True):
            np.testing.assert_array_equal(fast, plain)


@per_isa
@given(
    sides,
    sides,
    axes(),
    axes(),
    st.integers(1, 12),
    st.integers(1, 40),
    st.integers(1, 126),
    st.integers(0, 15),
)
def test_cells_and_blocks_of_any_view(
    isa, harsh_image, height, width, across, down, rows, columns, k, gain_floor_bits
):
    image, view = harsh_image(height, width, k), View(0, across, down)
    fast, plain = FastFrame(image, 1), ReferenceFrame(image, 1)
    np.testing.assert_array_equal(
        fast.cells(view, rows + 1, columns + 1), plain.cells(view, rows + 1, columns + 1)
    )
    arguments = (SvmSettings(k=k, gain_floor_bits=gain_floor_bits), view, rows, columns)
    for ours, theirs in zip(fast.blocks(*arguments), plain.blocks(*arguments), strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("window", "k", "threads"),
    [((64, 128), 20, 1), ((64, 128), 1, 2), ((48, 96), 13, 3), ((16, 16), 126, 8), ((160, 136), 8, 2)],
)
def test_window_scores(isa, harsh_image, window, k, threads):
    model = SvmSettings(*window, object_width=8, object_height=16, scales_per_octave=3, k=k)
    weights = np.random.default_rng(k).integers(-128, 128, (*model.window_blocks, 36)).astype(np.int8)
    image = harsh_image(333, 290)
    plan = plan_windows(model, 333, 290, 16.0, math.inf)
    with worker_pool(plan.window_count, threads) as workers:
        frame = FastFrame(image, plan.octave_count, workers)
        scores = frame.scan(plan, weights)
    np.testing.assert_array_equal(scores, ReferenceFrame(image, plan.octave_count).scan(plan, weights))
    assert len(np.unique(scores)) > 50


@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize(
    ("cropping", "width", "layers"),
    [
        (Cropping(), 32, [(64, 3, 2, 1), (32, 3, 1, 1), (64, None, 1, 0)]),
        (Cropping(9, 21, 1, 30.0, 5, 0), 96, [(32, 5, 3, 2), (32, 1, 1, 0)]),
        (Cropping(2, 2, 2, 8.0, 126, 15), 64, []),
    ],
)
def test_network(isa, harsh_image, random_network, cropping, width, layers, channels):
    network = random_network(cropping, width, layers)
    image = np.squeeze(harsh_image(200, 310)[..., [0, 1, 2, 0][:channels]])
    random = np.random.default_rng(width)
    corners, sides = random.uniform(-90, 250, (13, 2)), 2 ** random.uniform(2, 9.5, (13, 2))
    candidates = np.hstack([corners, corners + sides])
    fast, plain = (
        FastFrame(image, 3, Workers(detector.ThreadPool() if channels == 3 else None, 1)),
        ReferenceFrame(image, 3),
    )
    rois = cropping.rois(candidates, 3)
    for ours, theirs in zip(
        fast.describe_crops(cropping, rois), plain.describe_crops(cropping, rois), strict=True
    ):
        np.testing.assert_array_equal(ours, theirs)
    outputs = fast.rescore(network, candidates)
    np.testing.assert_array_equal(outputs, plain.rescore(network, candidates))
    assert len(np.unique(outputs)) > 20 and fast.rescore(network, candidates[:0]).shape == (0, 5)


@pytest.mark.parametrize(
    "change",
    [{"stride": 0}, {"padding": 2}, {"shift": 32}, {"biases": np.zeros(3, np.int32)}, {"stride": 1}]
    + [{"weights": np.zeros(shape, np.int16)} for shape in [(64, 3, 3, 64), (64, 30, 3, 32), (96, 3, 3, 32)]],
)
def test_packing_refuses_a_layer_that_does_not_fit(random_network, change):
    network = random_network(Cropping(), 32, [(64, 3, 2, 1)])
    layers = [network.layers[0]._replace(**change), network.layers[1]]
    with pytest.raises(ValueError):
        detector.PackedCropNetwork(block_encoder(32, 9), network.cropping.grid, network.embedding, layers)


@given(st.integers(0, 80), st.sampled_from([0, 0.3, 0.5, 0.65, 1]), st.booleans())
def test_suppression(count, limit, by_union):
    corners = np.random.default_rng(count).integers(1, 12, (count, 4)).astype(float)
    corners[:, 2:] += corners[:, :2]
    expected = _nms.non_max_suppression(corners, limit, by_union=by_union)
    np.testing.assert_array_equal(boxes.non_max_suppression(corners, limit, by_union=by_union), expected)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("octave", 1),
        ("octave", -1),
        ("level_width", 31),
        ("level_width", 0),
        ("level_height", 2**40),
        ("left_border", 2**31),
        ("window_columns", 0),
        ("window_columns", 5),
        ("first_row", -1),
        ("row_count", 2**33),
        ("score_offset", 1),
        ("score_offset", -1),
    ],
)
def test_scan_refuses_a_band_that_does_not_fit(field, value):
    band = Band(
        octave=0,
        level_width=64,
        level_height=64,
        left_border=5,
        top_border=5,
        window_columns=4,
        first_row=0,
        row_count=4,
        score_offset=0,
    )
    arguments = (
        0,
        None,
        block_encoder(20, 9),
        np.ones((3, 3, 36), np.int8),
        blank_octaves((64, 64, 1)),
    )
    detector.scan(*arguments, np.array([band]), np.zeros(16, np.int16))
    with pytest.raises(ValueError):
        detector.scan(*arguments, np.array([band._replace(**{field: value})]), np.zeros(16, np.int16))


@pytest.mark.parametrize(
    "call",
    [
        lambda: detector.BlockEncoder(20, 9, inverse_norms(19)),
        lambda: detector.BlockEncoder(127, 9, inverse_norms(127)),
        lambda: blank_octaves((0, 4, 1)),
        lambda: blank_octaves((4, 4, 2)),
        lambda: blank_octaves((4, 40, 3), count=4),
        lambda: blank_octaves((4, 4, 3), level=9),
        lambda: detector.Crops(blank_octaves((4, 4, 3)), np.zeros((1, 9), int)),
        lambda: detector.Crops(blank_octaves((4, 4, 3)), np.array([[0, 0, 9, 4, 0, 0, 4, 4, 0]])),
        lambda: boxes.Proposals(np.zeros(5, np.int16), 0, np.full((1, 8), 2.0), 8),
        lambda: boxes.Proposals(np.zeros(4, np.int16), 0, np.full((1, 8), -2.0), 8),
        lambda: boxes.Proposals(np.zeros(1, np.int16), 0, np.ones((1, 8)), 8).regress(
            np.zeros((2, 5), np.int32), 1, 1, 1
        ),
        lambda: boxes.non_max_suppression(np.zeros((3, 2)), 0.5, by_union=True),
    ],
)
def test_kernels_refuse_wrong_shapes(call):
    with pytest.raises(ValueError):
        call()
