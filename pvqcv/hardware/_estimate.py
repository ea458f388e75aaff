"""The result of an estimate, and its form as text."""

import textwrap
from dataclasses import asdict, dataclass
from typing import Any

from ._costs import RESOURCES, resource_names
from ._table import columns

_MARKS = {"routed": "R", "simulated": "S", "extrapolated": "E"}
_LEGEND = "R routed, S simulated, E extrapolated by the model"
_WIDTH = 100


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
        return _as_text(self)


def _as_text(estimate: Estimate) -> str:
    designs = [estimate, *filter(None, [estimate.conventional])]
    verdicts = [
        f"{'Yes' if design.feasible else 'No'}, {design.architecture} on {design.device}: {design.reason}."
        for design in designs
    ]
    notes = dict.fromkeys(note for design in designs for note in design.notes)
    wrapped = [textwrap.fill(note, _WIDTH, initial_indent="- ", subsequent_indent="  ") for note in notes]
    return "\n\n".join(
        ["\n".join(verdicts), _stages(estimate), _totals(designs), "\n".join([_LEGEND, *wrapped])]
    )


def _stages(estimate: Estimate) -> str:
    rows = [
        [
            "stage",
            "cycles  ",
            "fps  ",
            *(f"{name}  " for name in resource_names(estimate.logic_unit).values()),
        ]
    ]
    for stage in estimate.stages:
        resources = [f"{getattr(stage, key):,} {_MARKS[stage.basis]}" for key in RESOURCES]
        rows.append([stage.name, f"{stage.cycles:,} E", f"{stage.fps:,.1f} E", *resources])
    return columns(rows)


def _totals(designs: list[Estimate]) -> str:
    first = designs[0]

    def figures(label: str, key: str, form: str = ",", unit: float = 1) -> list[str]:
        cells = [f"{getattr(design, key) * unit:{form}} {_MARKS[design.basis[key]]}" for design in designs]
        return [label, *cells, f"{first.available[key]:,}" if key in first.available else ""]

    def facts(label: str, values: list[str]) -> list[str]:
        return [label, *(f"{value}  " for value in values), ""]

    def counts(field: str) -> list[list[str]]:
        tables = [getattr(design, field) for design in designs]
        names = dict.fromkeys(name for table in tables for name in table)
        return [
            facts(name, [f"{table[name]:,}" if name in table else "-" for table in tables]) for name in names
        ]

    rows = [
        ["", *(f"{design.architecture}  " for design in designs), first.device],
        *counts("parallelism"),
        figures("clock, MHz", "clock_mhz", "g"),
        figures("cycles a frame", "cycles"),
        figures("frames a second", "fps", ",.1f"),
        facts("bottleneck", [design.bottleneck for design in designs]),
        figures("latency, ms", "latency", ",.2f", 1e3),
        *(figures(name, key) for key, name in resource_names(first.logic_unit).items()),
        figures("external MB/s", "bandwidth", ",.0f", 1e-6),
        facts("", [""] * len(designs)),
        facts("in each frame:", [""] * len(designs)),
        *counts("work"),
    ]
    return columns(rows)
