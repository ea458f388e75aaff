"""What a design takes of a device: as routed if it was, or else from its structure and the fitted factors."""

from dataclasses import dataclass, replace
from functools import cache, reduce
from operator import add
from statistics import geometric_mean
from typing import Any

from .._circuits import Circuit
from ..layouts._memories import Memory
from . import _structure
from ._calibration import calibration, routed, runs
from ._devices import ROUTED_FAMILY, Device
from ._structure import Structure

RESOURCES = ("luts", "flip_flops", "dsps", "bram_blocks")
_MAX_BITS_IN_LUTS = 2048
_MODEL_SLACK = 1.1


@dataclass(frozen=True)
class Cost:
    luts: int = 0  # in the device's unit of logic
    flip_flops: int = 0
    dsps: int = 0
    bram_blocks: int = 0
    routed: bool = False

    @property
    def figures(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in RESOURCES}

    def __add__(self, other: "Cost") -> "Cost":
        sums = {name: getattr(self, name) + getattr(other, name) for name in RESOURCES}
        return Cost(**sums, routed=self.routed and other.routed)

    def __mul__(self, copies: int) -> "Cost":
        multiples = {name: getattr(self, name) * copies for name in RESOURCES}
        return Cost(**multiples, routed=self.routed and copies == 1)


@cache
def _factor(part: str, resource: str, dsp: bool, is_dense: bool) -> float:
    """Routed over counted. Multipliers in logic and the dense detector's stages get their own factors."""
    ratios = [
        run["parts"][part][resource]
        / getattr(_structure.parts(Circuit.from_record(run["circuit"]))[part], resource)
        for run in runs("fit")
        if part in run["parts"]
        and ("dense" in run["circuit"]) == is_dense
        and (run["circuit"]["dsp"] == dsp or not part.endswith("-mac"))
    ]
    return geometric_mean(ratios) if ratios else 1.0


def logic_per_lut4(device: Device) -> float:
    return device.logic_per_lut4 or calibration()["families"].get(device.family, {}).get("logic_per_lut4", 1)


def counted(structure: Structure, device: Device) -> Cost:
    blocks = sum(memory.tiling(device.ram_shapes)[0] for memory in structure.memories)
    logic = round(structure.luts * logic_per_lut4(device))
    return Cost(logic, round(structure.flip_flops), structure.dsps, blocks)


def memory_cost(depth: int, width: int, device: Device) -> Cost:
    """Of a memory that has no design."""
    return counted(_structure.memory(Memory(depth, width, depth * width > _MAX_BITS_IN_LUTS)), device)


def predicted(circuit: Circuit, device: Device) -> dict[str, Cost]:
    """Each part's cost by the model alone."""
    costs = {}
    for part, structure in _structure.parts(circuit).items():
        luts = structure.luts * _factor(part, "luts", circuit.dsp, bool(circuit.dense))
        flip_flops = structure.flip_flops * _factor(part, "flip_flops", circuit.dsp, bool(circuit.dense))
        costs[part] = counted(structure._replace(luts=luts, flip_flops=flip_flops), device)
    return costs


def check_fit(circuit: Circuit, device: Device) -> None:
    """Refuse what the tools would take minutes to fail on. What is only just too large is left to them."""
    cost, names = reduce(add, predicted(circuit, device).values()), resource_names(device.logic_unit)
    totals = {"luts": device.logic, "dsps": device.multipliers, "bram_blocks": device.ram_blocks}
    shortages = [
        f"{cost.figures[key]:,} {names[key]} (of {total:,})"
        for key, total in totals.items()
        if cost.figures[key] > _MODEL_SLACK * total and (circuit.dsp or key != "dsps")
    ]
    if shortages:
        raise ValueError(
            f"{circuit.design} does not fit {device.name}: it needs about {' and '.join(shortages)}"
        )


def routed_on(circuit: Circuit, device: Device) -> dict[str, Any] | None:
    """The devices of a family differ only in size."""
    if device.family != ROUTED_FAMILY:
        return None
    if circuit.pyramid or circuit.engine:
        return routed(circuit)
    without_multipliers = not any(part.dsps for part in _structure.parts(circuit).values())
    return routed(circuit) or (routed(replace(circuit, dsp=False)) if without_multipliers else None)


def part_costs(circuit: Circuit, device: Device) -> dict[str, Cost]:
    if run := routed_on(circuit, device):
        return {part: Cost(**cost, routed=True) for part, cost in run["parts"].items()}
    return predicted(circuit, device)


def unit_cost(circuit: Circuit, device: Device) -> Cost:
    return part_costs(circuit, device)[circuit.design]


def units_cost(circuit: Circuit, copies: int, device: Device, free_dsps: int) -> Cost:
    """Multiply-accumulate units build their multipliers from logic once the blocks run out."""
    cost = unit_cost(circuit, device) * copies
    spilled = cost.dsps - max(free_dsps, 0)
    if spilled <= 0 or not circuit.design.endswith("-mac"):
        return cost
    in_logic = unit_cost(replace(circuit, dsp=False), device) * copies
    luts = cost.luts + (in_logic.luts - cost.luts) * spilled // cost.dsps
    return Cost(luts, cost.flip_flops, cost.dsps - spilled, cost.bram_blocks)


def resource_names(logic_unit: str) -> dict[str, str]:
    return dict(zip(RESOURCES, (logic_unit, "flip-flops", "DSPs", "RAM blocks"), strict=True))
