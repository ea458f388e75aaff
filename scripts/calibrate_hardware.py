"""Route and simulate the designs that the FPGA model is held to, and print its errors.

Results go to pvqcv/hardware/model/calibration.json, and those already there are kept: after changing a
design, name it with --redo. It needs the `hardware` extra and Verilator.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from pvqcv import Detector, encode, read_image
from pvqcv.core._atomic import atomic_writer
from pvqcv.detection.dense._network import first_map, run_from_first_map
from pvqcv.detection.features import _pyramid
from pvqcv.detection.search._fast_frame import FastFrame
from pvqcv.detection.search._reference_frame import ReferenceFrame
from pvqcv.detection.svm._window_plan import WindowPlan
from pvqcv.hardware._circuits import (
    DEFAULT_MODEL,
    DESIGNS,
    Circuit,
    as_verilog,
    build,
    contents,
    describe,
    pvq_model,
)
from pvqcv.hardware._fusion import fuse, software_candidates
from pvqcv.hardware.layouts._layout import ALPHA_FRACTION, Layout
from pvqcv.hardware.layouts._levels import dense_levels, plan_levels
from pvqcv.hardware.layouts._processor_layout import COEFFICIENT_FRACTION
from pvqcv.hardware.layouts._processor_reference import coded_blocks, transform
from pvqcv.hardware.layouts._pyramid_layout import Pyramid
from pvqcv.hardware.model import _calibration, _costs, _structure
from pvqcv.hardware.model._devices import find_device
from pvqcv.hardware.model._schedules import Picture, Timing, dense_cycles, detector_cycles, pictures_of
from pvqcv.hardware.model._table import columns
from pvqcv.hardware.network._program import Program
from pvqcv.hardware.tools import _synthesis
from pvqcv.hardware.tools._simulation import (
    DenseSimulator,
    MultiscaleSimulator,
    NetworkSimulator,
    Simulator,
    Stalls,
)
from pvqcv.training import evaluate

ROOT = Path(__file__).resolve().parent.parent
PICTURE, CLIP = ROOT / "docs/images/street.jpg", ROOT / "data/street.mp4"
MODEL = pvq_model(DEFAULT_MODEL, None)
ECP5 = find_device("ecp5-25")


def detector(*, width: int, groups: int, k: int = 16, window: tuple[int, int] = (15, 7)) -> Circuit:
    return Circuit.detector(Layout(width, k, *window, groups), MODEL.settings.gain_floor_bits)


FULL_HD = detector(width=1962, groups=2)
HD_PYRAMID = describe("multiscale", MODEL, width=1280, height=720, min_height=96, groups=1)
FULL_HD_PYRAMID = describe("multiscale", MODEL, width=1920, height=1080, min_height=96, groups=2, pipelines=2)
ADD_ONLY = pvq_model("add-only", None)
# The same lanes and levels with multipliers, on `default`'s 8-bit network, which has the same shape.
_EIGHT_BITS = pvq_model("default", None).dense
assert ADD_ONLY.dense and _EIGHT_BITS
TWIN = replace(ADD_ONLY, dense=replace(ADD_ONLY.dense, network=_EIGHT_BITS.network))
ENGINES = {describe("network", ADD_ONLY): ADD_ONLY, describe("network-mac", TWIN): TWIN}
# The first sets the model's factors for the whole detector, and the others check them.
DENSE = {
    describe(design, model, width=width, height=height): model
    for design, model, width, height in (
        ("dense", ADD_ONLY, 640, 480),
        ("dense-mac", TWIN, 640, 480),
        ("dense", ADD_ONLY, 1920, 1080),
        ("dense", ADD_ONLY, 320, 240),
    )
}
ROUTES = [
    ("fit", FULL_HD),
    ("fit", Circuit("replicated", n=36, k=16, dsp=False)),
    ("fit", Circuit("serial", n=36, k=16, dsp=False)),
    ("fit", Circuit("serial-mac", n=36, k=0)),
    ("fit", Circuit("serial-mac", n=36, k=0, dsp=False)),
    ("fit", Circuit("encoder", n=36, k=16, gain_floor_bits=9)),
    ("fit", Circuit("parallel-mac", n=16, k=0)),
    ("fit", Circuit("parallel-mac", n=8, k=0, dsp=False)),
    ("fit", Circuit("crossbar", n=30, k=5, dsp=False)),
    ("fit", Circuit("matcher", n=32, k=8)),
    ("fit", Circuit("convolver", n=63, k=2)),
    ("check", detector(width=682, groups=1, k=24, window=(9, 4))),
    ("check", Circuit("parallel-mac", n=36, k=0)),
    ("check", Circuit("parallel-mac", n=36, k=0, dsp=False)),
    ("check", Circuit("crossbar", n=36, k=16, dsp=False)),
    ("check", Circuit("replicated", n=63, k=10, dsp=False)),
    ("check", Circuit("serial", n=64, k=32, dsp=False)),
    ("check", Circuit("serial-mac", n=64, k=0)),
    ("check", Circuit("encoder", n=64, k=32, gain_floor_bits=9)),
    ("check", Circuit("matcher", n=64, k=16)),
    ("check", Circuit("convolver", n=63, k=4)),
    ("check", detector(width=1322, groups=4)),
    ("fit", HD_PYRAMID),
    ("check", FULL_HD_PYRAMID),
    ("check", describe("convolution", MODEL)),
    ("check", describe("matching", MODEL)),
    *zip(("fit", "check"), ENGINES, strict=True),
    *(("check" if number else "fit", circuit) for number, circuit in enumerate(DENSE)),
]
# A circuit, and the frames that it is given: width, height, and what picks their levels.
SIMULATIONS: list[tuple[Circuit, list[tuple[int, int, dict[str, Any]]]]] = [
    (FULL_HD, [(1920, 1080, {"scales": [1]}), (640, 480, {"min_height": 96})]),
    (detector(width=682, groups=1), [(640, 480, {"scales": [1]}), (640, 480, {"min_height": 96})]),
    (detector(width=1322, groups=3, k=32), [(1280, 720, {"scales": [1]}), (320, 240, {"min_height": 48})]),
]
# A memory that answers at once, and a slow and busy one.
MEMORIES = [Stalls(), Stalls(memory=40, memory_latency=60)]
# A design's changes reach those that share its stages.
HOLDERS = {
    "detector": ["multiscale"],
    "multiscale": ["dense", "dense-mac"],
    "network": ["dense"],
    "network-mac": ["dense-mac"],
}
FAMILIES = {"ice40": "synth_ice40 -dsp", "xilinx7": "synth_xilinx -flatten", "cyclone5": "synth_intel_alm"}


def route(role: str, circuit: Circuit) -> dict[str, Any]:
    if circuit.engine:
        program = contents(circuit, (ENGINES | DENSE)[circuit])
        return {"role": role, **_synthesis.route(circuit, program, "ecp5-85")}
    weights = MODEL.weights[: circuit.window_rows or None, : circuit.window_columns or None]
    cost = reduce(add, (_costs.counted(part, ECP5) for part in _structure.parts(circuit).values()))
    device = "ecp5-25" if cost.dsps <= ECP5.multipliers and cost.bram_blocks <= ECP5.ram_blocks else "ecp5-45"
    return {"role": role, **_synthesis.route(circuit, weights, device)}


def verilator_version() -> dict[str, str]:
    return {"verilator": subprocess.check_output(["verilator", "--version"], text=True).split()[1]}


def simulate(circuit: Circuit, frames: list[tuple[int, int, dict[str, Any]]]) -> Iterator[dict[str, Any]]:
    """Two frames of a real picture, whose scores must be the software's."""
    model = pvq_model(MODEL, circuit.k)
    with tempfile.TemporaryDirectory() as folder:
        simulator = Simulator(as_verilog(build(circuit, model.weights), "detector"), Path(folder))
        for width, height, choice in frames:
            plan = WindowPlan(model.settings, plan_levels(model, height, width, **choice))
            frame = ReferenceFrame(_pyramid._resize(read_image(PICTURE), width, height), plan.octave_count)
            sizes = pictures_of(Pyramid.of(model.settings, width, height, plan.levels))
            pictures = [
                _pyramid.render(frame.octaves, level.view, *size)
                for level, size in zip(plan.levels, sizes, strict=True)
            ]
            run = simulator.run(pictures * 2, 2 * plan.window_count)
            scores = np.concatenate([grid.ravel() for grid in run.scores])
            if not np.array_equal(scores, np.tile(frame.scan(plan, model.weights), 2)):
                sys.exit(f"{circuit} differs from the software at {width}x{height}")
            latency = run.finished[len(sizes) - 1]
            yield {
                "circuit": circuit.as_record(),
                "frame": [width, height],
                "pictures": [list(size) for size in sizes],
                "cycles": run.finished[-1] - latency,
                "latency": latency,
                "tools": verilator_version(),
            }


def clip_frames(width: int, height: int, count: int, step: int = 1) -> list[np.ndarray]:
    clip = cv2.VideoCapture(str(CLIP))
    return [
        cv2.resize(frame, (width, height)) for frame in [clip.read()[1] for _ in range(count * step)][::step]
    ]


def simulate_pyramid(circuit: Circuit) -> Iterator[dict[str, Any]]:
    """Two frames of the sample clip for each pipeline, whose candidates must be the software's."""
    pyramid = circuit.pyramid
    assert pyramid and MODEL.rescoring
    plan, min_score = WindowPlan(MODEL.settings, list(pyramid.levels)), MODEL.rescoring.min_svm_score
    frames = clip_frames(pyramid.width, pyramid.height, 2 * pyramid.pipelines)
    greys = [_pyramid.octaves(frame, 1)[0] for frame in frames]
    expected = [FastFrame(frame, plan.octave_count).scan(plan, MODEL.weights) for frame in frames]
    with tempfile.TemporaryDirectory() as folder:
        verilog = as_verilog(build(circuit, MODEL.weights), "multiscale")
        simulator = MultiscaleSimulator(verilog, pyramid, Path(folder))
        for stalls in MEMORIES:
            found = simulator.run(greys, min_score, stalls)
            for frame, scores in zip(found, expected, strict=True):
                windows = np.flatnonzero(scores >= min_score)
                wanted: list[np.ndarray] = [windows, np.rint(plan.boxes(windows)), scores[windows]]
                given: list[np.ndarray] = [frame.windows, frame.boxes, frame.scores]
                if not all(map(np.array_equal, given, wanted)):
                    sys.exit(f"{label(circuit)} differs from the software")
            finished = np.reshape([frame.finished for frame in found], (2, -1))
            yield {
                "circuit": circuit.as_record(),
                "frame": [pyramid.width, pyramid.height],
                "pictures": [list(size) for size in pictures_of(pyramid)],
                "memory": {"stalls": stalls.memory, "latency": stalls.memory_latency},
                "candidates": sum(len(frame.windows) for frame in found),
                "cycles": int(np.diff(finished, axis=0).max()),
                "latency": found[0].finished,
                "tools": verilator_version(),
            }


def simulate_engine(circuit: Circuit) -> Iterator[dict[str, Any]]:
    """Two frames of the sample clip, whose heads' sums must be the reference's."""
    model = ENGINES[circuit]
    program, levels = contents(circuit, model), dense_levels(model, 480, 640)
    assert isinstance(program, Program)
    frames = [ReferenceFrame(frame, 2) for frame in clip_frames(640, 480, 2)]
    network = program.network
    maps = [[first_map(network, frame.dense_inputs(network, level)) for level in levels] for frame in frames]
    with tempfile.TemporaryDirectory() as folder:
        found = NetworkSimulator(as_verilog(build(circuit, program), "network"), program, Path(folder)).run(
            maps
        )
    for frame, firsts in zip(found, maps, strict=True):
        for heads, first in zip(frame.sums, firsts, strict=True):
            if not all(map(np.array_equal, heads, run_from_first_map(network, first))):
                sys.exit(f"{label(circuit)} differs from the software")
    yield {
        "circuit": circuit.as_record(),
        "frame": [640, 480],
        "pictures": [list(each) for each in program.levels],
        "cycles": found[1].finished - found[0].finished,
        "latency": found[0].finished,
        "tools": verilator_version(),
    }


def simulate_dense(circuit: Circuit) -> Iterator[dict[str, Any]]:
    """Frames of the sample clip, whose candidates and fused boxes must be the software's."""
    model, layout = DENSE[circuit], circuit.dense
    program, detector = contents(circuit, model), Detector(model)  # type: ignore[arg-type]
    assert layout and isinstance(program, Program)
    frames = clip_frames(layout.width, layout.height, count=3, step=20)
    with tempfile.TemporaryDirectory() as folder:
        simulator = DenseSimulator(
            as_verilog(build(circuit, program), "dense"), layout, program, Path(folder)
        )
        for stalls in (MEMORIES[0], MEMORIES[1]._replace(pixels=10, boxes=50)):
            found = simulator.run(frames, stalls)
            for frame, image in zip(found, frames, strict=True):
                fused = fuse(frame.boxes, detector, layout.width, layout.height, -2)
                wanted = detector.detect(image, -2)
                given = sorted(frame.boxes.tolist()), fused.xyxy.tolist(), fused.scores.tolist()
                if given != (
                    software_candidates(model, image).tolist(),
                    wanted.xyxy.tolist(),
                    wanted.scores.tolist(),
                ):
                    sys.exit(f"{label(circuit)} differs from the software")
            yield {
                "circuit": circuit.as_record(),
                "frame": [layout.width, layout.height],
                "pictures": [list(size) for size in pictures_of(layout.pyramid)],
                "memory": {"stalls": stalls.memory, "latency": stalls.memory_latency},
                "port_stalls": {"inputs": stalls.pixels, "boxes": stalls.boxes},
                "candidates": sum(len(frame.boxes) for frame in found),
                "cycles": int(np.diff([frame.finished for frame in found]).max()),
                "latency": found[0].finished,
                "tools": verilator_version(),
            }


def map_to(family: str) -> dict[str, Any]:
    """Another family's logic for each LUT4 of an ECP5, by synthesis alone."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        commands = f"{FAMILIES[family]} -top top; tee -q -o cells.json stat -json"
        _synthesis.synthesise(FULL_HD, MODEL.weights, commands, folder)
        cells = json.loads((folder / "cells.json").read_bytes())["design"]["num_cells_by_type"]
    [run] = [run for run in _calibration.runs() if run["circuit"] == FULL_HD.as_record()]
    return {"logic_per_lut4": round(logic(cells) / run["luts"], 2), "cells": cells, "tools": run["tools"]}


def logic(cells: dict[str, int]) -> float:
    """In the family's unit. Two small functions share an ALM; none are taken to share a LUT6."""
    units = {"SB_LUT4": 1, "INV": 1, "RAM32M": 4, "RAM64M": 4, "SRL16E": 1, "SRLC32E": 1}
    units |= {"RAM32X1D": 2, "RAM64X1D": 2, "RAM128X1D": 4} | {f"LUT{inputs}": 1 for inputs in range(1, 7)}
    halves = ("ALUT2", "ALUT3", "ALUT4", "ALUT5", "ALUT_ARITH", "MLAB")
    shares = units | {"MISTRAL_ALUT6": 1} | {f"MISTRAL_{cell}": 0.5 for cell in halves}
    return sum(count * shares.get(cell, 0) for cell, count in cells.items())


def save(data: dict[str, Any]) -> None:
    """One result a line."""
    text = json.dumps(data)
    for start in ('{"role"', '{"circuit"', '"simulated"', '"families"', *(f'"{name}"' for name in FAMILIES)):
        text = text.replace(f" {start}", start).replace(start, f"\n{start}")
    with atomic_writer(_calibration.PATH) as stream:
        stream.write(f"{text}\n".encode())


def label(circuit: Circuit) -> str:
    if circuit.dense:
        return f"{circuit.design}, {circuit.dense.width}x{circuit.dense.height}"
    if engine := circuit.engine:
        return f"{circuit.design}, {engine.bands} bands of {engine.columns} lanes"
    if pyramid := circuit.pyramid:
        frame = f"{pyramid.width}x{pyramid.height}"
        return f"multiscale, {frame}, pipelines {pyramid.pipelines}, groups {circuit.groups}"
    if grid := circuit.grid:
        return f"convolution, {grid.width}x{grid.height}, {grid.tables} tables, K {circuit.k}"
    if circuit.database:
        return f"matching, {circuit.database} descriptors, N {circuit.n}, K {circuit.k}"
    if circuit.design == "detector":
        window = f"{circuit.window_rows}x{circuit.window_columns}"
        return f"detector, {circuit.width} px, {window}, K {circuit.k}, groups {circuit.groups}"
    pulses, multipliers = f", K {circuit.k}" if circuit.k else "", "" if circuit.dsp else ", no DSP"
    return f"{circuit.design}, N {circuit.n}{pulses}{multipliers}"


def print_errors(data: dict[str, Any]) -> None:
    rows = [["routed", "role", "MHz", *(f"{name} (model)" for name in _costs.RESOURCES)]]
    for run in data["routed"]:
        circuit = Circuit.from_record(run["circuit"])
        cost = reduce(add, _costs.predicted(circuit, ECP5).values())
        figures = [
            f"{run[name]:,} ({(getattr(cost, name) - run[name]) / max(run[name], 1):+.0%})"
            for name in _costs.RESOURCES
        ]
        rows.append([label(circuit), run["role"], str(run["fmax_mhz"]), *figures])
    print(columns(rows), end="\n\n")

    rows = [["simulated", "frame", "levels", "cycles (model)", "latency (model)"]]
    for run in data["simulated"]:
        circuit, pictures = Circuit.from_record(run["circuit"]), [Picture(*size) for size in run["pictures"]]
        if circuit.engine:
            program = contents(circuit, (ENGINES | DENSE)[circuit])
            assert isinstance(program, Program)
            timing = (
                dense_cycles(circuit.dense, program)
                if circuit.dense
                else Timing(program.cycles, program.cycles)
            )
        else:
            timing = detector_cycles(circuit, pictures, circuit.layout.block_cycles)
        memory = ", memory stalls {stalls}%".format(**run["memory"]) if "memory" in run else ""
        figures = [
            f"{run[name]:,} ({model / run[name] - 1:+.2%})"
            for name, model in zip(("cycles", "latency"), timing, strict=True)
        ]
        rows.append([label(circuit) + memory, "{}x{}".format(*run["frame"]), str(len(pictures)), *figures])
    print(columns(rows), end="\n\n")


def print_coding_loss() -> None:
    """The sample picture's PSNR in fig. 6's buffer, and with the closest points in place of its pulses."""
    grey = _pyramid.octaves(read_image(PICTURE), 1)[0]
    grey = grey[: len(grey) // 8 * 8, : grey.shape[1] // 8 * 8]
    ac = transform(grey)[..., 1:] / 2**COEFFICIENT_FRACTION
    for k in (10, 32):
        coded = coded_blocks(grey, k)[..., :-1] / 2**ALPHA_FRACTION, encode(ac, k).decode()
        ours, best = (10 * np.log10(255**2 * grey.size / np.sum((each - ac) ** 2)) for each in coded)
        print(f"Fig. 6 at K = {k}: {ours:.1f} dB, and {best:.1f} dB with the closest points")


def print_accuracy(people: Path) -> None:
    for design, model in (("dense", ADD_ONLY), ("dense-mac", TWIN)):
        result = evaluate(people, Detector(model))  # type: ignore[arg-type]
        print(f"{design}: AP {100 * result.average_precision:.1f} on {result.images} photos")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--redo", nargs="+", default=[], choices=DESIGNS, help="designs that have changed")
    parser.add_argument("--report", action="store_true", help="run nothing, and print the errors")
    parser.add_argument(
        "--people", type=Path, help="the folder of photos on which to score both dense designs"
    )
    options = parser.parse_args()

    data = _calibration.calibration()
    for part, holders in HOLDERS.items():
        options.redo += holders if part in options.redo else ()
    if not options.report:
        for kind in ("routed", "simulated"):
            data[kind] = [run for run in data[kind] if run["circuit"]["design"] not in options.redo]
        if "detector" in options.redo:
            data["families"] = {}
        for role, circuit in ROUTES:
            if all(run["circuit"] != circuit.as_record() for run in data["routed"]):
                print(f"Routing {label(circuit)}", file=sys.stderr)
                data["routed"].append(route(role, circuit))
                save(data)
        simulations = [(circuit, simulate(circuit, frames)) for circuit, frames in SIMULATIONS]
        simulations += [(circuit, simulate_pyramid(circuit)) for circuit in (HD_PYRAMID, FULL_HD_PYRAMID)]
        simulations += [(circuit, simulate_engine(circuit)) for circuit in ENGINES]
        simulations += [(circuit, simulate_dense(circuit)) for circuit in DENSE]
        for circuit, results in simulations:  # generators, which run nothing until they are read
            if all(run["circuit"] != circuit.as_record() for run in data["simulated"]):
                print(f"Simulating {label(circuit)}", file=sys.stderr)
                data["simulated"] += results
                save(data)
        for family in sorted(FAMILIES.keys() - data["families"].keys(), reverse=True):
            print(f"Synthesising for {family}", file=sys.stderr)
            data["families"][family] = map_to(family)
            save(data)
    print_errors(data)
    print_coding_loss()
    if options.people:
        print_accuracy(options.people)


if __name__ == "__main__":
    main()
