"""The result of an estimate."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Stage:
    """One stage, with all its copies. `cycles` is a frame's work for one pipeline."""

    name: str
    cycles: int
    fps: float
    luts: int
    flip_flops: int
    dsps: int
    bram_blocks: int
    basis: str  # of the resources. A stage's cycles always come from its schedule.


@dataclass(frozen=True)
class Estimate:
    """The smallest design that meets a frame rate, and whether it fits. `print` gives a table.

    `basis` marks each figure as "routed", "simulated" or "extrapolated". Nothing has run on a board.
    """

    architecture: str
    device: str
    feasible: bool
    reason: str
    required_fps: float
    fps: float  # of this design, whether it fits or not
    cycles: int  # for one frame in one pipeline
    bottleneck: str
    latency: float  # seconds from a frame's first input to its last result
    clock_mhz: float
    luts: int  # in `logic_unit`
    logic_unit: str
    flip_flops: int
    dsps: int
    bram_blocks: int
    bram_bits: int  # of whole blocks
    bandwidth: float  # bytes a second, to and from external memory
    available: dict[str, int]  # the device's totals
    parallelism: dict[str, int]
    work: dict[str, int]  # for one frame
    stages: tuple[Stage, ...]
    basis: dict[str, str]
    notes: tuple[str, ...]
    conventional: "Estimate | None" = None  # the multiply-accumulate design for the same job

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        from ._table import estimate_table

        return estimate_table(self)
