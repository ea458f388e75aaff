"""Tables as text."""

from collections.abc import Sequence
from typing import Any

from ._costs import RESOURCES, Cost, resource_names
from ._devices import Device


def columns(rows: Sequence[Sequence[str]]) -> str:
    """The first column flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    )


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
        memory = f"{device.ram_blocks:,} x {device._block_bits / 1024:g} Kb"
        rows.append([name, f"{device.logic:,} {device.logic_unit}", f"{device.multipliers:,}", memory])
    return columns(rows)
