"""The whole dense detector gives the software's candidates, bit for bit, under Verilator."""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

import pvqcv
from pvqcv import hardware
from pvqcv.detection.dense._levels import DenseScale
from pvqcv.detection.model._model_file import load_model
from pvqcv.hardware._circuits import as_verilog, build, contents, describe
from pvqcv.hardware._fusion import software_candidates
from pvqcv.hardware.model._schedules import dense_cycles
from pvqcv.hardware.tools._simulation import DenseSimulator, Stalls

STREET = pvqcv.read_image(Path(__file__).parents[2] / "docs/images/street.jpg")
ADD_ONLY = load_model("add-only")
STALLS = Stalls(pixels=30, boxes=60, memory=40, memory_latency=60)


def on_levels(*areas, network=ADD_ONLY.dense.network, **fusion):
    """As `adapt` does, for a camera."""
    scales = tuple(DenseScale(area, 0, 1e6) for area in areas)
    rule = replace(ADD_ONLY.dense.fusion, **fusion)
    return replace(ADD_ONLY, dense=replace(ADD_ONLY.dense, network=network, scales=scales, fusion=rule))


def shallow(name):
    """Two layers, which simulate in a twentieth of the time, with heads at two strides."""
    network = load_model(name).dense.network
    fine, coarse, _ = network.heads
    heads = replace(coarse, source=1, weights=coarse.weights[..., :32]), replace(fine, source=2)
    return replace(network, layers=network.layers[:2], heads=heads)


@pytest.fixture
def search(amaranth, program, tmp_path):
    program("verilator")

    def run(design, model, frames, stalls, **options):
        circuit = describe(design, model, width=frames[0].shape[1], height=frames[0].shape[0], **options)
        plan = contents(circuit, model)
        simulator = DenseSimulator(as_verilog(build(circuit, plan), "dense"), circuit.dense, plan, tmp_path)
        found = simulator.run(frames, stalls)
        for frame, image in zip(found, frames, strict=True):
            assert sorted(frame.boxes.tolist()) == software_candidates(model, image).tolist()
        return found, dense_cycles(circuit.dense, plan)

    return run


def assert_same(found, expected):
    assert len(expected)
    np.testing.assert_array_equal(found.xyxy, expected.xyxy)
    np.testing.assert_array_equal(found.scores, expected.scores)


def test_real_frames_from_pixels_to_boxes(search):
    model = on_levels(64 * 32, 96 * 64)
    frames = [cv2.resize(part, (147, 99)) for part in (STREET, STREET[: len(STREET) // 2, ::-1])]
    found, timing = search("dense", model, frames, STALLS, bands=2)
    detector = pvqcv.Detector(model)
    for frame, image in zip(found, frames, strict=True):
        assert_same(hardware.fuse(frame.boxes, detector, 147, 99, -2), detector.detect(image, -2))
    assert found[1].finished - found[0].finished == pytest.approx(timing.cycles, rel=0.02)


def test_every_cell_as_a_candidate_with_multipliers(search):
    """One level halves the frame, and the other enlarges it over twice. Both banks are used again."""
    model = on_levels(32 * 32, 160 * 160, network=shallow("fast"), min_logit=-100)
    noise = np.random.default_rng(0).integers(0, 2, (64, 64, 3), np.uint8) * 255
    street = cv2.resize(STREET, (64, 64))
    found, _ = search(
        "dense-mac", model, [street, noise, 0 * noise, street // 8, street | 224], STALLS, bands=2
    )
    assert {len(frame.boxes) for frame in found} == {2 * (4 * 4 + 20 * 20)}


@pytest.mark.parametrize("size", [(640, 480), (301, 533)])
def test_fused_candidates_are_the_detectors_boxes(size):
    image, detector = cv2.resize(STREET, size), pvqcv.Detector("add-only")
    boxes = np.random.default_rng(0).permutation(software_candidates(ADD_ONLY, image))
    assert_same(hardware.fuse(boxes, detector, *size, threshold=-2), detector.detect(image, -2))
    assert len(hardware.fuse([], detector, *size)) == 0


@pytest.mark.parametrize(
    ("boxes", "model", "message"),
    [
        ([[0] * 8], "add-only", r"shape \(n, 9\)"),
        ([[0.5] * 9], "add-only", "integers"),
        ([[0, 6, 0, 0, 9, 0, 0, 0, 0]], "add-only", r"no box at .* \[0, 6, 0, 0\]"),
        ([[0, 5, 6, 0, 9, 0, 0, 0, 0]], "add-only", "no box at"),
        ([[0, 0, 0, -1, 9, 0, 0, 0, 0]], "add-only", "no box at"),
        ([[0, 0, 0, 0, 0xFFFF, 0, 0, 0, 0]], "add-only", "signed numbers"),
        ([], "default", "no zoom levels"),
    ],
)
def test_boxes_that_the_design_cannot_give_are_refused(boxes, model, message):
    with pytest.raises(ValueError, match=message):
        hardware.fuse(boxes, pvqcv.Detector(model), 640, 480)
