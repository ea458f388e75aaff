"""The streaming detector against the software's definition."""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv.detection.features import _pyramid
from pvqcv.detection.features._blocks import encode_blocks, join_cells
from pvqcv.detection.features._cells import cells, quarter_cells
from pvqcv.detection.model._model_file import load_model
from pvqcv.detection.search._reference_frame import ReferenceFrame
from pvqcv.detection.svm._scoring import window_scores
from pvqcv.detection.svm._window_plan import WindowPlan
from pvqcv.hardware._circuits import Circuit, build, describe
from pvqcv.hardware.layouts import _layout
from pvqcv.hardware.layouts._layout import Layout
from pvqcv.hardware.layouts._levels import plan_levels
from pvqcv.hardware.layouts._pyramid_layout import Pyramid
from pvqcv.hardware.model._schedules import Picture, finish_times, frame_cycles, pictures_of
from pvqcv.hardware.tools._simulation import Simulator

MODEL = load_model("pedestrian")
WIDTH = 256
LAYOUT = describe("detector", MODEL, width=WIDTH).layout


def reference(
    pixels, weights=MODEL.weights, k=MODEL.settings.k, gain_floor_bits=MODEL.settings.gain_floor_bits
):
    return window_scores(encode_blocks(join_cells(cells(pixels)), k, gain_floor_bits), weights)


def harsh_pictures(height, width):
    """Flat, nearly flat, noise, and stripes that give every pixel the longest gradient."""
    rng = np.random.default_rng(0)
    y, x = np.indices((height, width))
    stripes = [255 * (phase // 2 % 2) for phase in (x, y, x + y, x - y)]
    noise = [rng.integers(0, top, (height, width)) for top in (1, 2, 256)]
    return [picture.astype(np.uint8) for picture in noise + stripes]


@pytest.fixture(scope="module")
def simulator(amaranth, program, tmp_path_factory):
    program("verilator")
    return Simulator(pvqcv.hardware.verilog(width=WIDTH), tmp_path_factory.mktemp("verilator"))


@pytest.fixture(scope="module")
def street():
    """The levels of a real picture, and the scores that the software gives them."""
    image = pvqcv.read_image(Path(__file__).parents[2] / "docs/images/street.jpg")
    image = cv2.resize(image, (WIDTH, 200), interpolation=cv2.INTER_AREA)
    plan = WindowPlan(MODEL.settings, plan_levels(MODEL, 200, WIDTH, min_height=96))
    sizes = pictures_of(Pyramid.of(MODEL.settings, WIDTH, 200, plan.levels))
    octaves = _pyramid.octaves(image, plan.octave_count)
    pictures = [
        _pyramid.render(octaves, level.view, *size) for level, size in zip(plan.levels, sizes, strict=True)
    ]
    return pictures, ReferenceFrame(image, plan.octave_count).scan(plan, MODEL.weights)


@pytest.mark.parametrize("stalls", [(0, 0), (40, 0), (0, 90), (20, 60)])
def test_a_real_picture_gets_the_softwares_scores(simulator, street, stalls):
    pictures, expected = street
    run = simulator.run(pictures, len(expected), *stalls)
    assert len(pictures) > 2
    assert [grid.shape for grid in run.scores] == [reference(picture).shape for picture in pictures]
    np.testing.assert_array_equal(np.concatenate([grid.ravel() for grid in run.scores]), expected)
    if any(stalls):
        assert run.finished[-1] > 1.1 * sum(picture.size for picture in pictures)


def test_harsh_pictures_overflow_nothing(simulator):
    pictures = harsh_pictures(146, 90)
    expected = [reference(picture) for picture in pictures]
    run = simulator.run(pictures, sum(grid.size for grid in expected))
    np.testing.assert_array_equal(run.scores, expected)


def test_word_lengths_hold_the_longest_gradients():
    for picture in harsh_pictures(26, 26):
        assert quarter_cells(picture).max() < 2**_layout.QUARTER_BITS
        assert cells(picture).max() < 2**_layout.CELL_BITS
        assert join_cells(cells(picture)).sum() < 2**_layout.TOTAL_BITS


def test_predicted_cycles_are_within_two_percent(simulator, street):
    pictures, expected = street
    run = simulator.run(pictures * 2, 2 * len(expected))
    sizes = [Picture(*picture.shape) for picture in pictures]
    np.testing.assert_allclose(finish_times(sizes * 2, LAYOUT, LAYOUT.block_cycles), run.finished, rtol=0.02)
    period = run.finished[-1] - run.finished[len(pictures) - 1]
    assert frame_cycles(sizes, LAYOUT, LAYOUT.block_cycles)[0] == pytest.approx(period, rel=0.02)


@pytest.mark.parametrize(
    "layout",
    [Layout(0, 2, 1, 1, 1), Layout(0, 5, 2, 4, 3), Layout(0, 70, 2, 2, 1), Layout(0, 3, 9, 1, 1)],
    ids=str,
)
def test_other_windows_and_pulse_counts(simulate, layout):
    rng = np.random.default_rng(1)
    weights = rng.integers(-128, 128, (layout.window_rows, layout.window_columns, 36)).astype(np.int8)
    pixels = rng.integers(0, 256, (8 * layout.window_rows + 26, 8 * layout.window_columns + 26), np.uint8)
    height, width = pixels.shape
    design = build(Circuit.detector(replace(layout, width=width), 12), weights)
    expected, scores = reference(pixels, weights, layout.k, 12).ravel().tolist(), []

    async def bench(ctx):
        ctx.set(design.scores.ready, 1)
        sent = 0
        for _ in range(pixels.size + 1500):
            ctx.set(design.pixels.valid, sent < pixels.size)
            ends = {"row": sent % width == width - 1, "frame": sent == height * width - 1}
            ctx.set(design.pixels.payload, {"grey": int(pixels.flat[sent % pixels.size]), "ends": ends})
            sampled = design.pixels.ready, design.scores.valid, design.scores.payload.score
            *_, ready, valid, score = await ctx.tick().sample(*sampled)
            sent += ready
            scores.extend([score] * valid)
            if len(scores) == len(expected):
                break

    simulate(design, bench)
    assert scores == expected
