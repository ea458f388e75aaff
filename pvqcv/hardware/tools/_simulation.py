"""Running the designs' Verilog under Verilator."""

import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import OUTPUTS, Pixels

from ..layouts._dense_layout import DenseLayout
from ..layouts._layout import PIXEL_BITS, SCORE_BITS
from ..layouts._pyramid_layout import WORD_PIXELS, Pyramid
from ..network._program import Program

_ROW_END, _FRAME_END = 1, 2
_LAST_WEIGHT = 1 << 8
_BOX = np.dtype(
    [("edges", np.int32, 4)]
    + [(name, np.int32) for name in ("score", "window", "found", "last", "pipeline", "cycle", "words")]
)
_DENSE_BOX = np.dtype(
    [("place", np.uint32, 4), ("sums", np.uint32, OUTPUTS)]
    + [(name, np.uint32) for name in ("found", "last", "cycle", "words")]
)


class Run(NamedTuple):
    scores: list[NDArray[np.int16]]  # of each picture, shaped by the design's own flags
    finished: list[int]  # the cycle of each picture's last score


class Simulator:
    """Compiles the `verilog` of a one-level detector in `folder`."""

    def __init__(self, verilog: str, folder: Path) -> None:
        _compile("detector", verilog, folder)
        self._folder = folder

    def run(
        self, pictures: Sequence[Pixels], scores: int, input_stalls: int = 0, output_stalls: int = 0
    ) -> Run:
        """Send the pictures back to back, until so many scores have come. Stalls are in percent."""
        command = ["obj_dir/Vdetector", str(input_stalls), str(output_stalls), str(scores)]
        output = _run(command, self._folder, b"".join(map(_payloads, pictures)))
        payloads, cycles = np.frombuffer(output, np.uint32).reshape(-1, 2).T
        ends = np.flatnonzero(payloads >> SCORE_BITS & _FRAME_END)
        grids = [
            part.astype(np.int16).reshape(np.count_nonzero(part >> SCORE_BITS & _ROW_END), -1)
            for part in np.split(payloads, ends + 1)[:-1]
        ]
        return Run(grids, cycles[ends].tolist())


class Stalls(NamedTuple):
    """Percentages of cycles, and the cycles from asking for a burst to its first word."""

    pixels: int = 0
    boxes: int = 0
    memory: int = 0
    memory_latency: int = 1


class Candidates(NamedTuple):
    """What the multi-scale detector gave for one frame."""

    windows: NDArray[np.int32]
    boxes: NDArray[np.int32]  # (n, 4): left, top, right and bottom
    scores: NDArray[np.int16]
    finished: int  # the cycle of its last window
    traffic: int  # the bytes that the memory had moved by then, for all frames


class MultiscaleSimulator:
    """Compiles the `verilog` of a multi-scale detector in `folder`."""

    def __init__(self, verilog: str, pyramid: Pyramid, folder: Path) -> None:
        _compile("multiscale", verilog, folder, bench="frames")
        self._pyramid, self._folder = pyramid, folder

    def run(self, frames: Sequence[Pixels], min_score: int, stalls: Stalls) -> list[Candidates]:
        """Send grey frames back to back."""
        command = ["obj_dir/Vmultiscale", *map(str, (len(frames), min_score, *stalls))]
        items = np.frombuffer(_run(command, self._folder, np.stack(frames).tobytes()), _BOX)
        streams = [items[items["pipeline"] == number] for number in range(self._pyramid.pipelines)]
        turns = [np.split(stream, np.flatnonzero(stream["last"]) + 1) for stream in streams]
        return [self._frame(turns[i % len(turns)][i // len(turns)]) for i in range(len(frames))]

    def _frame(self, items: np.ndarray) -> Candidates:
        found, sign = items[items["found"] == 1], 1 << self._pyramid.edge_bits - 1
        return Candidates(
            windows=found["window"],
            boxes=(found["edges"] ^ sign) - sign,
            scores=found["score"].astype(np.int16),
            finished=int(items["cycle"][-1]),
            traffic=int(items["words"][-1]) * WORD_PIXELS,
        )


class DenseFrame(NamedTuple):
    boxes: NDArray[np.int64]  # (n, 9), as `fuse` takes them
    finished: int  # the cycle of its last box
    traffic: int  # the bytes that the memory had moved by then, for all frames


class DenseSimulator:
    """Compiles the `verilog` of a whole dense detector, whose top module is `dense`, in `folder`."""

    def __init__(self, verilog: str, layout: DenseLayout, program: Program, folder: Path) -> None:
        flags = ["-CFLAGS", "-DDENSE", *["-CFLAGS", "-DWEIGHTS"] * program.multiplies]
        _compile("dense", verilog, folder, flags, bench="frames")
        (folder / "weights.bin").write_bytes(_weight_payloads(program).tobytes())
        self._layout, self._folder = layout, folder

    def run(self, frames: Sequence[Pixels], stalls: Stalls) -> list[DenseFrame]:
        """Send BGR frames back to back."""
        command = ["obj_dir/Vdense", *map(str, (len(frames), 0, *stalls))]
        items = np.frombuffer(_run(command, self._folder, np.stack(frames).tobytes()), _DENSE_BOX)
        return [self._frame(each) for each in np.split(items, np.flatnonzero(items["last"]) + 1)[:-1]]

    def _frame(self, items: np.ndarray) -> DenseFrame:
        found, sign = items[items["found"] == 1], 1 << self._layout.head_bits - 1
        boxes = np.hstack([found["place"], (found["sums"].astype(np.int64) ^ sign) - sign])
        return DenseFrame(boxes, int(items["cycle"][-1]), int(items["words"][-1]) * WORD_PIXELS)


class NetworkFrame(NamedTuple):
    sums: list[list[NDArray[np.int32]]]  # of each level and head
    finished: int  # the cycle of its last sum


class NetworkSimulator:
    """Compiles the `verilog` of a network's engine, whose top module is `network`, in `folder`."""

    def __init__(self, verilog: str, program: Program, folder: Path) -> None:
        _compile("network", verilog, folder, ["-CFLAGS", "-DMULTIPLIES"] * program.multiplies)
        self._program, self._folder = program, folder

    def run(self, frames: Sequence[Sequence[NDArray[np.integer]]], stalls: int = 0) -> list[NetworkFrame]:
        """Send each frame's first maps, one for each level. Stalls are in percent."""
        program, weights = self._program, _weight_payloads(self._program)
        activations = np.concatenate([first.ravel() for frame in frames for first in frame])
        counts = stalls, len(frames) * program.sum_count, len(activations), len(weights)
        given = np.append(activations, weights).astype(np.uint16).tobytes()
        output = _run(["obj_dir/Vnetwork", *map(str, counts)], self._folder, given)
        records = np.frombuffer(output, np.int32).reshape(len(frames), -1, 2)
        return [NetworkFrame(program.head_sums(each[:, 0]), int(each[-1, 1])) for each in records]


def _weight_payloads(program: Program) -> NDArray[np.uint16]:
    weights = []
    for each in program.lists if program.multiplies else ():
        weights += [*(weight & 0xFF for weight in each[:-1]), each[-1] & 0xFF | _LAST_WEIGHT]
    return np.array(weights, np.uint16)


def _compile(design: str, verilog: str, folder: Path, extra: Sequence[str] = (), bench: str = "") -> None:
    (folder / f"{design}.v").write_text(verilog)
    testbench = Path(__file__).with_name(f"_{bench or design}_bench.cpp")
    options = ["--cc", "--exe", "--build", "-Wno-fatal", "-Wno-lint", "--top-module", design]
    options += ["-MAKEFLAGS", "OPT_FAST=-Og OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0"]
    _run(["verilator", *options, *extra, f"{design}.v", str(testbench)], folder)


def _payloads(picture: Pixels) -> bytes:
    words = picture.astype(np.uint16)
    words[:, -1] |= _ROW_END << PIXEL_BITS
    words[-1, -1] |= _FRAME_END << PIXEL_BITS
    return words.tobytes()


def _run(command: list[str], folder: Path, given: bytes = b"") -> bytes:
    done = subprocess.run(command, cwd=folder, input=given, capture_output=True)
    if done.returncode:
        raise OSError(f"{command[0]} failed: {done.stderr.decode(errors='replace')[-2000:]}")
    return done.stdout
