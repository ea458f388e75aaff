import json
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import pvqcv
from pvqcv import hardware
from pvqcv.detection._internal import svm_windows
from pvqcv.detection.model._model_file import load_model, save_model
from pvqcv.detection.search._reference_frame import ReferenceFrame
from pvqcv.hardware.model._detector_model import ARCHITECTURES

HUGE = replace(hardware.devices()["ecp5-85"], logic=10**9, multipliers=10**9, ram_blocks=10**9)


@pytest.mark.parametrize("name", pvqcv.detection.bundled_models())
@pytest.mark.parametrize("heights", [{}, {"min_height": 70, "max_height": 130}])
def test_counts_agree_with_the_software(name, heights):
    image = np.random.default_rng(0).integers(0, 256, (150, 203), np.uint8)
    model, plan = load_model(name), svm_windows(pvqcv.Detector(name, **heights), *image.shape)
    frame, (rows, columns) = ReferenceFrame(image, plan.octave_count), model.settings.window_blocks
    blocks = additions = multiplications = 0
    for level in plan.levels:
        pulses = frame.blocks(
            model.settings, level.view, level.rows + rows - 1, level.columns + columns - 1
        ).pulses
        windows = np.lib.stride_tricks.sliding_window_view(pulses.sum(axis=-1, dtype=int), (rows, columns))
        blocks += pulses[..., 0].size
        additions += (windows.sum(axis=(2, 3)) - 1).sum()
        multiplications += windows.size

    result = hardware.estimate(203, 150, 30, model=name, svm_only=True, **heights)
    assert result.work["levels"] == len(plan.levels)
    assert result.work["windows"] == len(frame.scan(plan, model.weights))
    assert [result.work[key] for key in ("blocks", "additions", "multiplications")] == [
        blocks,
        additions,
        multiplications,
    ]
    assert result.conventional.work["multiplications"] == result.work["windows"] * model.weights.size


def test_one_window_takes_the_operations_of_the_papers_section_6():
    result = hardware.estimate(32, 96, 30, scales=[1], k=10)
    assert result.work["windows"] == 1
    assert (result.work["additions"], result.work["multiplications"]) == (105 * 9 + 104, 105)
    assert (result.conventional.work["additions"], result.conventional.work["multiplications"]) == (
        3779,
        3780,
    )


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("fps", [1, 30, 240])
def test_a_design_meets_its_rate_and_adds_up(architecture, fps):
    result = hardware.estimate(1280, 720, fps, HUGE, architecture=architecture)
    assert result.feasible
    assert [stage.name for stage in result.stages] == ["pyramid", "gradients", "cells", "encoder", "scorer"]
    assert fps <= result.fps <= min(stage.fps for stage in result.stages)
    assert result.bottleneck == min(result.stages, key=lambda stage: stage.fps).name
    for key in ("luts", "flip_flops", "dsps", "bram_blocks"):
        assert getattr(result, key) == sum(getattr(stage, key) for stage in result.stages) > 0
    assert json.loads(json.dumps(result.as_dict()))["conventional"]["architecture"] == "parallel-mac"


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_parallelism_grows_only_when_the_rate_needs_it(architecture):
    slowest = hardware.estimate(640, 480, 0.01, HUGE, architecture=architecture)
    assert set(slowest.parallelism.values()) == {1}
    for factor, same in [(0.999, True), (1.001, False)]:
        result = hardware.estimate(640, 480, slowest.fps * factor, HUGE, architecture=architecture)
        assert (result.parallelism == slowest.parallelism) == same


def test_scorer_cycles_follow_the_papers_units():
    def block_cycles(architecture):
        result = hardware.estimate(640, 480, 0.01, k=20, architecture=architecture)
        return result.stages[-1].cycles / result.work["blocks"]

    assert list(map(block_cycles, ARCHITECTURES)) == [7 * 20, 105 * 36, 105 * 20, 105, 105, 105]


def test_classifiers_share_all_but_the_scorer():
    one, three = (hardware.estimate(640, 480, 30, HUGE, classifiers=count) for count in (1, 3))
    assert three.stages[:-1] == one.stages[:-1]
    assert three.stages[-1].luts == 3 * one.stages[-1].luts
    assert three.work["additions"] == 3 * one.work["additions"]


def test_a_refusal_names_the_shortage_and_a_rate_that_fits():
    result = hardware.estimate(1920, 1080, 120, "ecp5-25")
    assert not result.feasible
    assert f"{result.bram_blocks} RAM blocks (of 56)" in result.reason
    fitting = float(result.reason.split("; ")[1].split()[0])
    assert hardware.estimate(1920, 1080, fitting * 0.99).feasible
    assert not hardware.estimate(1920, 1080, fitting * 1.01).feasible
    assert "no frame rate" in hardware.estimate(1920, 1080, 1, "ice40-up5k").reason


def test_a_clock_that_routing_never_reached_is_refused():
    assert "400 MHz" in hardware.estimate(640, 480, 30, clock_mhz=400).reason
    assert not hardware.estimate(640, 480, 30, clock_mhz=400).feasible
    assert hardware.estimate(640, 480, 30, replace(HUGE, clock_mhz=400)).feasible


def test_bandwidth_counts_writing_octaves_and_reading_levels():
    assert hardware.estimate(640, 480, 10, scales=[1]).bandwidth == 0
    assert hardware.estimate(640, 480, 10, scales=[1, 0.7, 0.5]).bandwidth == 10 * 640 * 480 * (1.25 + 2.25)


@pytest.mark.parametrize(
    "estimate",
    [
        partial(hardware.estimate, 640, 480),
        partial(hardware.estimate_convolution, 640, 480),
        partial(hardware.estimate_matching, 10, 100_000),
    ],
)
def test_bandwidth_enters_the_verdict_when_it_is_given(estimate):
    unlimited = estimate(10)
    needed = unlimited.bandwidth / 1e6
    enough, short = (estimate(10, bandwidth_mb_s=needed * share) for share in (1.01, 0.5))
    assert (unlimited.feasible, enough.feasible, short.feasible) == (True, True, False)
    assert "bandwidth" not in unlimited.available
    assert "bandwidth, at 99%" in enough.reason
    assert f"{needed:,.1f} MB/s of external memory" in short.reason and "; 5 fps would fit" in short.reason
    assert (short.fps, short.bottleneck) == (pytest.approx(5), "external memory")
    board = replace(hardware.devices()["ecp5-25"], bandwidth_mb_s=needed / 2)
    assert estimate(10, board) == short


def test_only_a_pyramid_needs_external_memory():
    assert hardware.estimate(640, 480, 30, scales=[1], bandwidth_mb_s=0).feasible
    assert "no frame rate" in hardware.estimate(640, 480, 30, bandwidth_mb_s=0).reason


def test_storing_a_frame_limits_a_search_for_large_people():
    result = hardware.estimate(1920, 1080, 30, min_height=600)
    assert (result.cycles, result.bottleneck) == (1920 * 1080, "pyramid")


def test_families_differ_in_logic_and_memory():
    results = [hardware.estimate(640, 480, 30, name) for name in ("ecp5-25", "zynq-7020", "cyclone5-5cseba6")]
    assert [result.logic_unit for result in results] == ["LUT4", "LUT6", "ALM"]
    assert results[0].luts > results[1].luts > results[2].luts
    assert [result.bram_bits / result.bram_blocks / 1024 for result in results] == [18, 36, 10]


def test_the_estimate_says_what_it_leaves_out():
    text = " ".join(str(hardware.estimate(640, 480, 30)).split())
    assert "networks and suppression are outside the design" in text
    assert "Nothing has run on a board" in text
    assert "accuracy at these settings has not been measured" in text and "miss rate" not in text


@pytest.mark.parametrize("stride", [1, 3, 8])
def test_convolution_counts_the_valid_outputs(stride):
    result = hardware.estimate_convolution(640, 480, 30, HUGE, kernels=12, stride=stride)
    outputs = 12 * len(range(0, 473, stride)) * len(range(0, 633, stride))
    assert result.work["outputs"] == outputs
    assert result.conventional.work["multiplications"] == 64 * outputs
    assert [stage.name for stage in result.stages] == ["transform", "encoder", "buffer", "convolver"]
    assert result.parallelism["convolvers"] == math.ceil(outputs * 30 / (result.clock_mhz * 1e6))
    assert min(result.fps, result.conventional.fps) >= 30


@pytest.mark.parametrize(
    ("queries", "database", "fps"), [(1, 1, 1), (500, 2000, 30), (3, 10**7, 60), (9, 9, 1e6)]
)
def test_matching_has_a_cycle_for_every_pair(queries, database, fps):
    result = hardware.estimate_matching(queries, database, fps, HUGE, clock_mhz=50)
    for design in (result, result.conventional):
        assert design.fps >= fps
        assert design.parallelism["units"] * 50e6 >= queries * database * fps


def test_a_large_database_moves_to_external_memory():
    small, large = (hardware.estimate_matching(10, size, 30) for size in (1000, 100_000))
    assert small.bandwidth == 0
    assert large.bandwidth == 30 * 10 * 100_000 * (32 * 7 + 15) / 8
    assert large.bram_blocks < small.bram_blocks


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"width": 0}, "width"),
        ({"height": 480.5}, "height"),
        ({"fps": math.nan}, "fps"),
        ({"k": 0}, "k must"),
        ({"classifiers": 0}, "classifiers"),
        ({"clock_mhz": 0}, "clock_mhz"),
        ({"bandwidth_mb_s": -1}, "bandwidth_mb_s"),
        ({"device": "virtex"}, "ecp5-25"),
        ({"architecture": "systolic"}, "crossbar"),
        ({"min_height": 900}, "holds no person"),
        ({"scales": []}, "empty"),
        ({"scales": [0.01]}, "smaller than the window"),
        ({"scales": [1], "min_height": 96}, "not both"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        hardware.estimate(**{"width": 640, "height": 480, "fps": 30} | change)


def test_a_model_without_pvq_is_refused(tmp_path):
    model = load_model("pedestrian")
    save_model(replace(model, settings=replace(model.settings, features="l2hys")), tmp_path / "plain.npz")
    with pytest.raises(ValueError, match="l2hys"):
        hardware.estimate(640, 480, 30, model=tmp_path / "plain.npz")
