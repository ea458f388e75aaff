"""The detector on an FPGA: every scale of a frame, from its pixels to the SVM's candidates (paper VI)."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

from pvqcv.core._internal import whole_number
from pvqcv.detection._internal import BLOCK_BINS, Detector, Level, Model, planned_windows

from .._circuits import DEFAULT_MODEL, DOT_UNITS, Circuit, ModelName, pvq_model
from ..layouts._layout import WEIGHT_BITS, Layout
from ..layouts._levels import check_frame, plan_levels
from ..layouts._memories import ceil_div, useful_counts
from ..layouts._pyramid_layout import Pyramid
from . import _structure
from ._calibration import clock_sources, simulated
from ._costs import Cost, counted, memory_cost, part_costs, routed_on, units_cost
from ._devices import Device, find_device, with_bandwidth
from ._estimate import Estimate
from ._network_model import DenseSearch, beside
from ._schedules import (
    Picture,
    Timing,
    detector_cycles,
    initiation_interval,
    pictures_of,
    scaler_cycles,
)
from ._sizing import Candidate, Job, Part, check_rates, size

ARCHITECTURES = ("streaming", *DOT_UNITS)
_NORMALISER_K = 16  # L2-Hys has no design, and is given the cost of this encoder


def estimate(
    width: int,
    height: int,
    fps: float,
    device: str | Device = "ecp5-25",
    *,
    model: ModelName = DEFAULT_MODEL,
    k: int | None = None,
    min_height: float | None = None,
    max_height: float | None = None,
    scales: Sequence[float] | None = None,
    classifiers: int = 1,
    clock_mhz: float | None = None,
    bandwidth_mb_s: float | None = None,
    architecture: str = "streaming",
    svm_only: bool = False,
) -> Estimate:
    """Can a model search frames of this size at this rate, on this device?

    The design gives the candidate boxes of the SVM, and of the dense network if there is one.
    Zoom levels, the crop network and the fusion are left to a processor.

    Parameters
    ----------
    width, height : int
        Of a frame, in pixels.
    fps : float
        The frames a second to meet.
    device : str or Device, default "ecp5-25"
        A name from `devices()`, or a device of your own.
    model : str or path, default "pedestrian"
        Its SVM gives the window, the scales and K. A dense network adds the stage "network".
    k : int, optional
        Pulses in a block, in place of the model's.
    min_height, max_height : float, optional
        The heights to search, in the frame's pixels, as for `pvqcv.Detector`.
    scales : sequence of float, optional
        In place of heights: the size of each level over the frame's. A lone 1 needs no pyramid.
    classifiers : int, default 1
        SVMs of one window size, which share all before the scorer.
    clock_mhz : float, optional
        By default the device's own clock, or else one that routed designs reached.
    bandwidth_mb_s : float, optional
        The megabytes a second that the external memory sustains. By default the device's, or else unlimited.
    architecture : str, default "streaming"
        The scorer. "streaming" is the design that was built. The others are made of the paper's units:
        "serial-mac" (fig. 3a), "serial" (3b), "crossbar" (4a), "replicated" (4b) or "parallel-mac".
    svm_only : bool, default False
        Leave the dense network out, and let the SVM search every height.

    Returns
    -------
    Estimate
        The smallest design that meets the rate. If it does not fit, `feasible` is False.

    Raises
    ------
    FileNotFoundError
        If there is no such model.
    ValueError
        If a number is out of range, a name is unknown, both scales and heights are given, the frame holds
        no window, or the model's features are not PVQ.

    Examples
    --------
    >>> result = estimate(1920, 1080, 60, "ecp5-25", scales=[1])
    >>> result.feasible, result.bottleneck, result.basis["luts"]
    (True, 'gradients', 'routed')
    """
    check_frame(width, height)
    check_rates(fps, clock_mhz)
    whole_number(classifiers, "classifiers", 1, 10_000)
    if architecture not in ARCHITECTURES:
        raise ValueError(f"architecture must be one of {', '.join(ARCHITECTURES)}; got {architecture!r}")
    chip, loaded = with_bandwidth(find_device(device), bandwidth_mb_s), pvq_model(model, k)
    dense = None if svm_only or not loaded.dense else DenseSearch(loaded, width, height, chip)
    levels: list[Level] = []
    if dense and scales is None:  # the heights that the model leaves to its SVM
        levels = planned_windows(Detector(loaded, min_height, max_height, 1), height, width).levels  # type: ignore[arg-type]
    asks_for_svm = scales is not None or (k, classifiers, architecture) != (None, 1, "streaming")
    if not levels and (asks_for_svm or not dense):
        levels = plan_levels(loaded, height, width, min_height, max_height, scales)

    search = (
        Search(loaded, Pyramid.of(loaded.settings, width, height, levels), classifiers, chip)
        if levels or not dense
        else None
    )

    def job(scorer: str, *, conventional: bool) -> Job:
        jobs = [search.job(scorer)] if search else []
        if dense:
            jobs.append(dense.job(conventional=conventional))
        return reduce(beside, jobs)

    conventional = size(job("parallel-mac", conventional=True), fps, chip, clock_mhz)
    return size(job(architecture, conventional=False), fps, chip, clock_mhz, conventional)


@dataclass(frozen=True)
class Search:
    model: Model
    pyramid: Pyramid
    classifiers: int
    device: Device

    @cached_property
    def pictures(self) -> list[Picture]:
        return pictures_of(self.pyramid)

    @cached_property
    def layout(self) -> Layout:
        widest = max(picture.width for picture in self.pictures)
        return Layout(widest, self.model.settings.k, *self.model.settings.window_blocks, groups=1)

    @property
    def positions(self) -> int:
        return self.layout.window_rows * self.layout.window_columns

    @cached_property
    def resizes(self) -> bool:
        octave, across, down = self.pyramid.levels[0].view
        return len(self.pyramid.levels) > 1 or (octave, across.span, down.span) != (0, across.size, down.size)

    def job(self, architecture: str) -> Job:
        if architecture.endswith("-mac") and self.layout.k != _NORMALISER_K:
            return replace(self, model=pvq_model(self.model, _NORMALISER_K)).job(architecture)
        options = list(self._streaming() if architecture == "streaming" else self._from_units(architecture))

        def candidates(budget: float) -> list[Candidate]:
            found = [self._candidate(option, budget) for option in options]
            # A whole pyramid that was routed goes before a smaller one that was not.
            return sorted(found, key=lambda one: (one.pipelines, self.resizes and not one.cost.routed))

        front = clock_sources("multiscale", "detector") if self.resizes else ("detector",)
        designs = front if architecture == "streaming" else (*front, architecture)
        return Job(architecture, designs, candidates, self._work(architecture), self._notes(architecture))

    def _streaming(self) -> Iterator["_Scorer"]:
        for groups in useful_counts(self.layout.window_columns):
            layout = replace(self.layout, groups=groups)
            yield self._scorer(layout, None, groups, layout.block_cycles)

    def _from_units(self, design: str) -> Iterator["_Scorer"]:
        unit = Circuit(design, BLOCK_BINS, 0 if design.endswith("-mac") else self.layout.k)
        for units in useful_counts(self.positions):
            block_cycles = ceil_div(self.positions, units) * initiation_interval(unit)
            yield self._scorer(self.layout, unit, units, block_cycles)

    def _scorer(self, layout: Layout, unit: Circuit | None, count: int, block_cycles: int) -> "_Scorer":
        circuit = Circuit.detector(layout, self.model.settings.gain_floor_bits)
        if self.resizes:
            circuit = circuit.with_pyramid(self.pyramid)
        timing = detector_cycles(circuit, self.pictures, block_cycles)
        return _Scorer(circuit, part_costs(circuit, self.device), unit, count, block_cycles, timing)

    def _candidate(self, scorer: "_Scorer", budget: float) -> Candidate:
        """With the fewest pipelines that give a frame every `budget` cycles."""
        for pipelines in itertools.count(max(math.floor(scorer.timing.cycles / budget), 1)):
            circuit = scorer.circuit
            if self.resizes:
                circuit = circuit.with_pyramid(replace(self.pyramid, pipelines=pipelines))
            run = None if scorer.unit else simulated(circuit, [list(picture) for picture in self.pictures])
            timing = Timing(run["cycles"], run["latency"]) if run else scorer.timing
            if timing.cycles <= pipelines * budget:
                break
        return Candidate(
            self._parts(scorer, circuit, pipelines, timing.cycles),
            parallelism={"pipelines": pipelines, "units" if scorer.unit else "groups": scorer.size},
            cycles=timing.cycles,
            latency=timing.latency,
            traffic=self.pyramid.traffic if self.resizes else 0,
            pipelines=pipelines,
            simulated=bool(run),
            circuit=circuit,
        )

    def _parts(self, scorer: "_Scorer", circuit: Circuit, pipelines: int, cycles: int) -> list[Part]:
        """The octave writer and the scalers count as "pyramid", and the thresholding as "scorer"."""
        if self.resizes and routed_on(circuit, self.device):
            costs = part_costs(circuit, self.device)
        else:
            costs = {
                name: cost * (1 if name == "octaves" else pipelines) for name, cost in scorer.costs.items()
            }
        pixels, blocks = (sum(getattr(p, name) for p in self.pictures) for name in ("pixels", "blocks"))
        encoding = initiation_interval(Circuit("encoder", BLOCK_BINS, self.layout.k))
        parts = [
            Part("gradients", pixels, costs["gradients"]),
            Part("cells", sum(picture.cell_cycles for picture in self.pictures), costs["cells"]),
            Part("encoder", blocks * encoding, costs["encoder"]),
        ]
        if self.resizes:
            storing = pipelines * self.pyramid.width * self.pyramid.height
            writers = ceil_div(storing, cycles)
            busy = max(ceil_div(storing, writers), scaler_cycles(self.pyramid))
            parts.insert(0, Part("pyramid", busy, costs["octaves"] * writers + costs["scaler"]))
        if scorer.unit:
            dsps_taken = sum(part.cost.dsps for part in parts)
            cost = self._units_cost(scorer, scorer.unit, pipelines * self.classifiers, dsps_taken)
        else:
            cost = costs["scorer"] * self.classifiers
        if self.resizes:
            cost += costs["threshold"] * self.classifiers
        return [*parts, Part("scorer", blocks * scorer.block_cycles, cost)]

    def _units_cost(self, scorer: "_Scorer", unit: Circuit, copies: int, dsps_taken: int) -> Cost:
        """The units, the memories of their weights, and the sums across and down a window."""
        device, layout = self.device, self.layout
        vectors = ceil_div(self.positions, scorer.size)
        if unit.design in ("crossbar", "parallel-mac"):
            weights = memory_cost(vectors, BLOCK_BINS * WEIGHT_BITS, device) if vectors > 1 else Cost()
        else:
            weights = memory_cost(vectors * BLOCK_BINS, WEIGHT_BITS, device)
            weights += memory_cost(BLOCK_BINS, WEIGHT_BITS, device) * -1  # the unit's own are replaced
            weights *= layout.k if unit.design == "replicated" else 1
        summing = counted(_structure.summing(layout), device)
        if unit.design == "serial" or unit.design.endswith("-mac"):
            summing = replace(summing, dsps=0)  # these units' results need no scale
        shared = summing * ceil_div(self.positions, scorer.block_cycles)
        for name in ("pulses", "across0", "down"):
            shared += counted(_structure.memory(layout.scorer_memories[name]), device)
        units = units_cost(unit, scorer.size * copies, device, device.multipliers - dsps_taken)
        return units + (weights * scorer.size + shared) * copies

    def _work(self, architecture: str) -> dict[str, int]:
        windows = sum(level.rows * level.columns for level in self.pyramid.levels)
        conventional = architecture.endswith("-mac")
        terms = self.positions * (BLOCK_BINS if conventional else self.layout.k)
        return {
            "levels": len(self.pyramid.levels),
            "pixels": sum(picture.pixels for picture in self.pictures),
            "blocks": sum(picture.blocks for picture in self.pictures),
            "windows": windows,
            "additions": self.classifiers * windows * (terms - 1),
            "multiplications": self.classifiers * windows * (terms if conventional else self.positions),
        }

    def _notes(self, architecture: str) -> list[str]:
        notes = [
            "This is the sliding-window SVM only: a model's networks and suppression are outside the design. "
            "Alone, the SVM is far less accurate. Its accuracy at these settings has not been measured."
        ]
        if self.resizes:
            notes.append(
                "The frame buffer is external. Rates are for one that never stalls, with a port for each two "
                "pipelines. No memory controller is counted."
            )
        else:
            notes.append("One scale needs no pyramid. The source must send each frame with its border.")
        if architecture.endswith("-mac"):
            notes.append(
                "The multiply-accumulate design's normaliser is given the PVQ encoder's cost. "
                "Its multipliers are built from logic once the DSPs run out, and those would need more "
                "registers to reach this clock."
            )
        return notes


class _Scorer(NamedTuple):
    """One size of scorer, and a single pipeline that ends in it."""

    circuit: Circuit
    costs: dict[str, Cost]
    unit: Circuit | None
    size: int  # in groups or units
    block_cycles: int
    timing: Timing
