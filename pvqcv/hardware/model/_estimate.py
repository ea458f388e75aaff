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
    """One stage of a design, with all its copies.

    Attributes
    ----------
    name : str
        Such as "gradients" or "scorer".
    cycles : int
        A frame's work for one pipeline, from the stage's schedule.
    fps : float
        The frames a second that this stage alone would allow.
    luts, flip_flops, dsps, bram_blocks : int
        Resources. `luts` is in the estimate's `logic_unit`.
    basis : str
        Of the resources: "routed" or "extrapolated".
    """

    name: str
    cycles: int
    fps: float
    luts: int
    flip_flops: int
    dsps: int
    bram_blocks: int
    basis: str


@dataclass(frozen=True)
class Estimate:
    """The smallest design that meets a frame rate, and whether it fits. `print` gives a table.

    Nothing has run on a board.

    Attributes
    ----------
    architecture, device : str
        What was costed, and on which FPGA.
    feasible : bool
        Whether the design fits the device.
    reason : str
        The verdict in words. A "no" names what runs out, and the rate that would fit.
    required_fps, fps : float
        The frames a second that were asked for, and that this design reaches, whether it fits or not.
    cycles : int
        For one frame in one pipeline.
    bottleneck : str
        The name of the busiest stage, or "external memory".
    latency : float
        Seconds from a frame's first input to its last result.
    clock_mhz : float
        The clock that rates and times are for.
    luts : int
        Logic, in `logic_unit`.
    logic_unit : str
        Such as "LUT4".
    flip_flops, dsps, bram_blocks : int
        Registers, hard multipliers and blocks of RAM.
    bram_bits : int
        Of whole blocks.
    bandwidth : float
        Bytes a second to and from external memory, at `required_fps`.
    available : dict of str to int
        The device's totals, under the names of the resources above. `bandwidth` is there if it was given.
    parallelism : dict of str to int
        Copies of the parts that are repeated. Pipelines take frames in turn.
    work : dict of str to int
        Counts for one frame, such as windows, additions and multiplications.
    stages : tuple of Stage
        In the order that data passes them.
    basis : dict of str to str
        For each figure: "routed" if this very design was routed, "simulated" if it was simulated on this very
        job, and otherwise "extrapolated".
    notes : tuple of str
        What is assumed or left out.
    conventional : Estimate or None
        The multiply-accumulate design for the same job. Its own is None.
    """

    architecture: str
    device: str
    feasible: bool
    reason: str
    required_fps: float
    fps: float
    cycles: int
    bottleneck: str
    latency: float
    clock_mhz: float
    luts: int
    logic_unit: str
    flip_flops: int
    dsps: int
    bram_blocks: int
    bram_bits: int
    bandwidth: float
    available: dict[str, int]
    parallelism: dict[str, int]
    work: dict[str, int]
    stages: tuple[Stage, ...]
    basis: dict[str, str]
    notes: tuple[str, ...]
    conventional: "Estimate | None" = None

    def as_dict(self) -> dict[str, Any]:
        """Every field, as values that `json.dumps` takes.

        Returns
        -------
        dict
            The stages and the conventional design are dicts too.
        """
        return asdict(self)

    def __str__(self) -> str:
        return _as_text(self)


def _as_text(estimate: Estimate) -> str:
    designs = [estimate]
    if estimate.conventional and estimate.conventional.architecture != estimate.architecture:
        designs.append(estimate.conventional)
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
        return [label, *cells, f"{first.available[key] * unit:{form}}" if key in first.available else ""]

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
