"""Choosing the smallest parallelism that meets a rate, and judging it against a device."""

import math
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from functools import reduce
from operator import add
from typing import NamedTuple

from pvqcv.core._internal import real_number

from .._circuits import Circuit
from ._calibration import routed_clocks
from ._costs import RESOURCES, Cost, logic_per_lut4, resource_names, routed_on
from ._devices import ROUTED_FAMILY, Device
from ._estimate import Estimate, Stage

ROUTED, SIMULATED, EXTRAPOLATED = "routed", "simulated", "extrapolated"
_HIGH_UTILISATION = 0.85  # of the logic


class Part(NamedTuple):
    name: str
    cycles: int
    cost: Cost


@dataclass(frozen=True)
class Candidate:
    """One way to build a design. Its pipelines take frames in turn."""

    parts: list[Part]
    _: KW_ONLY
    parallelism: dict[str, int]
    cycles: int
    latency: int
    traffic: float = 0  # bytes a frame
    pipelines: int = 1
    simulated: bool = False
    circuit: Circuit | None = None  # if it is just that circuit

    @property
    def cost(self) -> Cost:
        return reduce(add, (part.cost for part in self.parts))


@dataclass(frozen=True)
class Job:
    architecture: str
    designs: tuple[str, ...]  # the routed designs that set its clock
    candidates: Callable[[float], Iterable[Candidate]]  # that take at most so many cycles a frame, best first
    work: dict[str, int]
    notes: list[str] = field(default_factory=list)
    obstacle: str = ""  # why it cannot be built on any device


def check_rates(fps: float, clock_mhz: float | None) -> None:
    real_number(fps, "fps", 1e-3, 1e6)
    if clock_mhz is not None:
        real_number(clock_mhz, "clock_mhz", 1, 1e4)


def size(
    job: Job, fps: float, device: Device, clock_mhz: float | None, conventional: Estimate | None = None
) -> Estimate:
    clock = clock_mhz or device.clock_mhz or _default_clock(job, fps, device)
    hertz = clock * 1e6
    chosen = _choose(job, hertz, fps, device)
    cost, rate = chosen.cost, chosen.pipelines * hertz
    stages = tuple(
        Stage(name, cycles, rate / cycles, **part.figures, basis=_basis(part.routed))
        for name, cycles, part in chosen.parts
    )
    reached = _reached(chosen, hertz, device)
    memory_bound = reached < rate / chosen.cycles
    clock_is_routed = _routed_at(chosen, clock, device)
    objection = job.obstacle or _too_fast(job, clock, device) or _too_large(job, chosen, hertz, fps, device)
    return Estimate(
        architecture=job.architecture,
        device=device.name,
        feasible=not objection,
        reason=objection or _approval(chosen, fps, reached, device),
        required_fps=fps,
        fps=reached,
        cycles=chosen.cycles,
        bottleneck="external memory" if memory_bound else max(stages, key=lambda stage: stage.cycles).name,
        latency=chosen.latency / hertz,
        clock_mhz=clock,
        logic_unit=device.logic_unit,
        **cost.figures,
        bram_bits=cost.bram_blocks * device._block_bits,
        bandwidth=chosen.traffic * fps,
        available=_totals(device),
        parallelism=chosen.parallelism,
        work=job.work,
        stages=stages,
        basis={
            "clock_mhz": _basis(clock_is_routed),
            **dict.fromkeys(("cycles", "latency"), SIMULATED if chosen.simulated else EXTRAPOLATED),
            "fps": SIMULATED if chosen.simulated and clock_is_routed and not memory_bound else EXTRAPOLATED,
            **dict.fromkeys((*RESOURCES, "bram_bits"), _basis(cost.routed)),
            "bandwidth": EXTRAPOLATED,
        },
        notes=(*job.notes, *_device_notes(cost, device), "Nothing has run on a board."),
        conventional=conventional,
    )


def _default_clock(job: Job, fps: float, device: Device) -> float:
    """A routed design's own clock if that design does the job, and otherwise the lowest that any reached."""
    clocks = sorted(math.floor(clock) for name in job.designs for clock in routed_clocks(name))
    proven = (
        mhz for mhz in reversed(clocks) if _routed_at(_choose(job, mhz * 1e6, fps, device), mhz, device)
    )
    return next(proven, clocks[0])


def _routed_at(candidate: Candidate, clock: float, device: Device) -> bool:
    run = candidate.circuit and routed_on(candidate.circuit, device)
    return bool(run and candidate.cost.routed and clock <= run["fmax_mhz"])


def _basis(routed: bool) -> str:
    return ROUTED if routed else EXTRAPOLATED


def _totals(device: Device) -> dict[str, int]:
    totals = (device.logic, device.flip_flops, device.multipliers, device.ram_blocks)
    limit = {} if device.bandwidth_mb_s is None else {"bandwidth": round(device.bandwidth_mb_s * 1e6)}
    return dict(zip(RESOURCES, totals, strict=True)) | limit


def _reached(candidate: Candidate, hertz: float, device: Device) -> float:
    """Frames a second, as the clock and the external memory allow."""
    fed = _totals(device).get("bandwidth", math.inf) / candidate.traffic if candidate.traffic else math.inf
    return min(candidate.pipelines * hertz / candidate.cycles, fed)


def _shortages(candidate: Candidate, fps: float, device: Device) -> list[str]:
    used, totals = candidate.cost.figures, _totals(device)
    shortages = [
        f"{used[key]:,} {name} (of {totals[key]:,})"
        for key, name in resource_names(device.logic_unit).items()
        if used[key] > totals[key]
    ]
    if (bandwidth := candidate.traffic * fps) > totals.get("bandwidth", math.inf):
        shortages.append(f"{bandwidth / 1e6:,.1f} MB/s of external memory (of {device.bandwidth_mb_s:,g})")
    return shortages


def _choose(job: Job, hertz: float, fps: float, device: Device) -> Candidate:
    candidates = list(job.candidates(hertz / fps))
    # Failing one that fits, one that lacks only bandwidth is the most telling.
    fitting = (one for rate in (fps, 0) for one in candidates if not _shortages(one, rate, device))
    return next(fitting, candidates[0])


def _too_fast(job: Job, clock: float, device: Device) -> str:
    limit = min(max(routed_clocks(name)) for name in job.designs)
    if device.family != ROUTED_FAMILY or clock <= max(limit, device.clock_mhz or 0):
        return ""
    return f"{clock:g} MHz is more than the {limit:g} MHz that routing has reached on an ECP5"


def _too_large(job: Job, chosen: Candidate, hertz: float, fps: float, device: Device) -> str:
    shortages = _shortages(chosen, fps, device)
    if not shortages:
        return ""
    low, high, best = fps * 1e-9, fps, 0.0
    for _ in range(16):
        middle = math.sqrt(low * high)
        slower = _choose(job, hertz, middle, device)
        if _shortages(slower, middle, device):
            high = middle
        else:
            low, best = middle, max(best, _reached(slower, hertz, device))
    way_out = f"{best:.3g} fps would fit" if best else "it fits at no frame rate"
    return f"{fps:g} fps needs {' and '.join(shortages)}; {way_out}"


def _approval(chosen: Candidate, fps: float, reached: float, device: Device) -> str:
    used = chosen.cost.figures | {"bandwidth": chosen.traffic * fps}
    share, key = max((used[key] / max(total, 1), key) for key, total in _totals(device).items())
    name = resource_names(device.logic_unit).get(key, key)
    return f"it reaches {reached:,.1f} fps and fits; the fullest resource is {name}, at {share:.0%}"


def _device_notes(cost: Cost, device: Device) -> list[str]:
    notes = []
    if device.family != ROUTED_FAMILY:
        notes.append(
            f"Nothing was routed on this family: the clock is assumed, and an ECP5's LUT4 is taken as "
            f"{logic_per_lut4(device):.2f} {device.logic_unit}."
        )
    if _HIGH_UTILISATION < cost.luts / device.logic <= 1:
        notes.append("A chip this full may not route, or not at this clock.")
    return notes
