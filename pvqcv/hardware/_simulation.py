"""Running the streaming detector's Verilog under Verilator."""

import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvqcv.detection._internal import Pixels

from ._layout import PIXEL_BITS, SCORE_BITS

_ROW_END, _FRAME_END = 1, 2


class Run(NamedTuple):
    scores: list[NDArray[np.int16]]  # of each picture, shaped by the design's own flags
    finished: list[int]  # the cycle of each picture's last score


class Simulator:
    """Compiles `verilog` in `folder`."""

    def __init__(self, verilog: str, folder: Path) -> None:
        (folder / "detector.v").write_text(verilog)
        testbench = Path(__file__).with_name("_testbench.cpp")
        options = ["--cc", "--exe", "--build", "-Wno-fatal", "-Wno-lint", "--top-module", "detector"]
        options += ["-MAKEFLAGS", "OPT_FAST=-O1 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0"]
        _run(["verilator", *options, "detector.v", str(testbench)], folder)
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
