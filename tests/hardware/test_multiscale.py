"""The multi-scale detector under Verilator, from real frames to the software's candidates."""

from pathlib import Path

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv.detection._internal import svm_windows
from pvqcv.detection.model._model_file import load_model
from pvqcv.detection.search._reference_frame import ReferenceFrame
from pvqcv.hardware._circuits import describe
from pvqcv.hardware.layouts._pyramid_layout import tie_memory
from pvqcv.hardware.model._schedules import detector_cycles, pictures_of
from pvqcv.hardware.tools._simulation import MultiscaleSimulator, Stalls

MODEL = load_model("pedestrian")
# Odd sides, an enlarged level, two octaves, and a level of 256 rows, whose taps have ties.
OPTIONS = {"width": 141, "height": 241, "min_height": 80.6, "pipelines": 2, "groups": 1}
CIRCUIT = describe("multiscale", MODEL, **OPTIONS)
PLAN = svm_windows(pvqcv.Detector("pedestrian", min_height=OPTIONS["min_height"]), 241, 141)
EVERY_WINDOW = -(2**15)


@pytest.fixture(scope="module")
def simulator(amaranth, program, tmp_path_factory):
    program("verilator")
    verilog = pvqcv.hardware.verilog("multiscale", **OPTIONS)
    return MultiscaleSimulator(verilog, CIRCUIT.pyramid, tmp_path_factory.mktemp("verilator"))


@pytest.fixture(scope="module")
def street():
    """Five frames, so that a bank is used again, and the software's score for each of their windows."""
    image = cv2.imread(str(Path(__file__).parents[2] / "docs/images/street.jpg"), cv2.IMREAD_GRAYSCALE)
    image = cv2.resize(image, (5 * 141, 2 * 241))
    frames = np.split(image[100:341], 5, axis=1)
    return frames, [ReferenceFrame(frame, PLAN.octave_count).scan(PLAN, MODEL.weights) for frame in frames]


def check(found, expected, min_score):
    for frame, scores in zip(found, expected, strict=True):
        windows = np.flatnonzero(scores >= min_score)
        np.testing.assert_array_equal(frame.windows, windows)
        np.testing.assert_array_equal(frame.scores, scores[windows])
        np.testing.assert_array_equal(frame.boxes, np.rint(PLAN.boxes(windows)))


def test_every_window_of_every_level_is_the_softwares(simulator, street):
    frames, expected = (each[:2] for each in street)
    pyramid = CIRCUIT.pyramid
    assert tie_memory(pyramid.down) and len(pyramid.octaves) > 1 and pyramid.across[0].size > pyramid.width
    found = simulator.run(frames, EVERY_WINDOW, Stalls())
    check(found, expected, EVERY_WINDOW)
    assert found[-1].traffic == len(frames) * pyramid.traffic
    predicted = detector_cycles(CIRCUIT, pictures_of(pyramid), CIRCUIT.layout.block_cycles)
    assert found[0].finished == pytest.approx(predicted.latency, rel=0.02)


def test_stalls_on_every_port_change_only_the_time(simulator, street):
    frames, expected = street
    min_score = int(np.median(expected))
    stalls = Stalls(pixels=30, boxes=80, memory=70, memory_latency=100)
    check(simulator.run(frames, min_score, stalls), expected, min_score)


def test_a_frame_without_candidates_still_ends(simulator, street):
    [found] = simulator.run(street[0][:1], 2**15 - 1, Stalls())
    assert found.boxes.shape == (0, 4)
