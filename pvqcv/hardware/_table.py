"""Estimates and routed results as text."""

import textwrap
from collections.abc import Sequence
from typing import Any

from ._costs import RESOURCES, Cost
from ._devices import Device
from ._estimate import Estimate
from ._sizing import resource_names

_MARKS = {"routed": "R", "simulated": "S", "extrapolated": "E"}
_LEGEND = "R routed, S simulated, E extrapolated by the model"
_WIDTH = 100


def columns(rows: Sequence[Sequence[str]]) -> str:
    """The first column flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    )


def estimate_table(estimate: Estimate) -> str:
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


def routed_table(run: dict[str, Any], predicted: Cost) -> str:
    rows = [["", *resource_names("LUT4").values()]]
    parts = run["parts"] if len(run["parts"]) > 1 else {}
    for name, cost in [*parts.items(), ("routed", run), ("the model", predicted.figures)]:
        rows.append([name, *(f"{cost[key]:,}" for key in RESOURCES)])
    tools = ", ".join(f"{name} {version}" for name, version in run["tools"].items())
    where = f"{run['device']}, speed grade {run['speed_grade']}"
    headline = f"{run['circuit']['design']} routes at {run['fmax_mhz']} MHz on {where}."
    return f"{headline}\n\n{columns(rows)}\n\n{tools}. Nothing has run on a board."


def device_table(devices: dict[str, Device]) -> str:
    rows = [["device", "logic", "multipliers", "block RAM"]]
    for name, device in devices.items():
        memory = f"{device.ram_blocks:,} x {device.block_bits / 1024:g} Kb"
        rows.append([name, f"{device.logic:,} {device.logic_unit}", f"{device.multipliers:,}", memory])
    return columns(rows)
