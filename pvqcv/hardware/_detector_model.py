"""The detector on an FPGA: every scale of a frame, from the pyramid to first-stage scores (paper VI)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pvqcv.core._internal import real_number, whole_number
from pvqcv.detection._internal import BLOCK_BINS, Detector, Level, Model, Settings, plan_frame

from . import _structure
from ._calibration import simulated
from ._circuits import DEFAULT_MODEL, DOT_UNITS, Circuit, ModelName, pvq_model, stream_length
from ._costs import Cost, counted, memory_cost, part_costs, units_cost
from ._devices import Device, find_device
from ._estimate import Estimate
from ._layout import PIXEL_BITS, WEIGHT_BITS, Layout
from ._memories import Memory, ceil_div
from ._schedules import Picture, frame_cycles, initiation_interval
from ._sizing import Candidate, Job, Part, check_rates, size
from ._structure import Structure

ARCHITECTURES = ("streaming", *DOT_UNITS)
SVM_MISS_RATE = "39.0%"  # as in docs/performance.md
_NORMALISER_K = 16  # L2-Hys has no design, and is given the cost of this encoder
_RESIZER = Structure(luts=700, flip_flops=600, dsps=3)  # assumed: three interpolations, and addressing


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
    architecture: str = "streaming",
) -> Estimate:
    """Can the detector's sliding-window SVM search frames of this size at this rate, on this device?

    A model's networks and non-maximum suppression are not part of the design.

    Parameters
    ----------
    width, height : int
        Of a frame, in pixels.
    fps : float
        The frames a second to meet.
    device : str or Device, default "ecp5-25"
        A name from `devices()`, or a device of your own.
    model : str or path, default "pedestrian"
        Its SVM gives the window, the scales and K.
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
    architecture : str, default "streaming"
        The scorer. "streaming" is the design that was built. The others are made of the paper's units:
        "serial-mac" (fig. 3a), "serial" (3b), "crossbar" (4a), "replicated" (4b) or "parallel-mac".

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
    chip, loaded = find_device(device), pvq_model(model, k)
    levels = plan_levels(loaded, height, width, min_height, max_height, scales)
    search = Search(loaded, levels, width * height, classifiers, chip)
    conventional = size(search.job("parallel-mac"), fps, chip, clock_mhz)
    return size(search.job(architecture), fps, chip, clock_mhz, conventional)


def check_frame(width: int, height: int) -> None:
    whole_number(width, "width", 8, 1 << 16)
    whole_number(height, "height", 8, 1 << 16)


def plan_levels(
    model: Model,
    height: int,
    width: int,
    min_height: float | None = None,
    max_height: float | None = None,
    scales: Sequence[float] | None = None,
) -> list[Level]:
    """The software's own levels."""
    if scales is None:
        levels = Detector(model, min_height, max_height, threads=1)._plan(height, width).levels  # type: ignore[arg-type]
        if not levels:
            raise ValueError(f"a {width}x{height} frame holds no person of the heights asked for")
        return levels
    if min_height is not None or max_height is not None:
        raise ValueError("give either scales or heights, not both")
    if not len(scales):
        raise ValueError("scales is empty")
    return [_level_at(model.settings, height, width, scale) for scale in scales]


def _level_at(settings: Settings, height: int, width: int, scale: float) -> Level:
    real_number(scale, "each scale", 1e-4, 16)
    person = settings.object_height / scale
    levels = plan_frame(replace(settings, scale_offset=0), height, width, person, person).levels
    if not levels:
        raise ValueError(f"at scale {scale:g}, a {width}x{height} frame is smaller than the window")
    return levels[0]


@dataclass(frozen=True)
class Search:
    model: Model
    levels: list[Level]
    frame_pixels: int
    classifiers: int
    device: Device

    @cached_property
    def pictures(self) -> list[Picture]:
        window_height, window_width = self.model.settings.window_height, self.model.settings.window_width
        return [
            Picture(stream_length(window_height, level.rows), stream_length(window_width, level.columns))
            for level in self.levels
        ]

    @cached_property
    def layout(self) -> Layout:
        widest = max(picture.width for picture in self.pictures)
        return Layout(widest, self.model.settings.k, *self.model.settings.window_blocks, groups=1)

    @property
    def positions(self) -> int:
        return self.layout.window_rows * self.layout.window_columns

    @cached_property
    def resizes(self) -> bool:
        octave, across, down = self.levels[0].view
        return len(self.levels) > 1 or (octave, across.span, down.span) != (0, across.size, down.size)

    def job(self, architecture: str) -> Job:
        if architecture.endswith("-mac") and self.layout.k != _NORMALISER_K:
            return replace(self, model=pvq_model(self.model, _NORMALISER_K)).job(architecture)
        options = list(self._streaming() if architecture == "streaming" else self._from_units(architecture))

        def candidates(budget: float) -> Iterator[Candidate]:
            for option in sorted(options, key=lambda option: math.ceil(option.cycles / budget)):
                yield self._candidate(option, math.ceil(option.cycles / budget))

        designs = ("detector",) if architecture == "streaming" else ("detector", architecture)
        return Job(architecture, designs, candidates, self._work(architecture), self._notes(architecture))

    def _streaming(self) -> Iterator["_Scorer"]:
        for groups in _useful_counts(self.layout.window_columns):
            layout = replace(self.layout, groups=groups)
            circuit = Circuit.detector(layout, self.model.settings.gain_floor_bits)
            cycles, latency = frame_cycles(self.pictures, layout, layout.block_cycles)
            if run := simulated(circuit, [list(picture) for picture in self.pictures]):
                cycles, latency = run["cycles"], run["latency"]
            yield _Scorer(
                circuit=circuit,
                count=groups,
                block_cycles=layout.block_cycles,
                cycles=cycles,
                latency=latency,
                simulated=bool(run),
            )

    def _from_units(self, design: str) -> Iterator["_Scorer"]:
        circuit = Circuit.detector(self.layout, self.model.settings.gain_floor_bits)
        unit = Circuit(design, BLOCK_BINS, 0 if design.endswith("-mac") else self.layout.k)
        for units in _useful_counts(self.positions):
            block_cycles = ceil_div(self.positions, units) * initiation_interval(unit)
            cycles, latency = frame_cycles(self.pictures, self.layout, block_cycles)
            yield _Scorer(
                circuit=circuit,
                unit=unit,
                count=units,
                block_cycles=block_cycles,
                cycles=cycles,
                latency=latency,
            )

    def _candidate(self, scorer: "_Scorer", pipelines: int) -> Candidate:
        pixels, blocks = (sum(getattr(p, name) for p in self.pictures) for name in ("pixels", "blocks"))
        costs = part_costs(scorer.circuit, self.device)
        encoding = initiation_interval(Circuit("encoder", BLOCK_BINS, self.layout.k))
        parts = [
            Part("gradients", pixels, costs["gradients"] * pipelines),
            Part("cells", sum(picture.cell_cycles for picture in self.pictures), costs["cells"] * pipelines),
            Part("encoder", blocks * encoding, costs["encoder"] * pipelines),
        ]
        if self.resizes:
            lines = Memory(max(level.view.across.span for level in self.levels), 2 * PIXEL_BITS)
            resizer = counted(_RESIZER._replace(memories=(lines,)), self.device)
            parts.insert(0, Part("pyramid", pixels, resizer * pipelines))
        copies = pipelines * self.classifiers
        if scorer.unit:
            cost = self._units_cost(scorer, scorer.unit, copies, sum(part.cost.dsps for part in parts))
        else:
            cost = costs["scorer"] * copies
        parts.append(Part("scorer", blocks * scorer.block_cycles, cost))
        parallelism = {"pipelines": pipelines, "units" if scorer.unit else "groups": scorer.count}
        return Candidate(
            parts,
            parallelism=parallelism,
            cycles=scorer.cycles,
            latency=scorer.latency,
            traffic=self._traffic(),
            pipelines=pipelines,
            simulated=scorer.simulated and not self.resizes,
            circuit=scorer.circuit,
        )

    def _units_cost(self, scorer: "_Scorer", unit: Circuit, copies: int, dsps_taken: int) -> Cost:
        """The units, the memories of their weights, and the sums across and down a window."""
        device, layout = self.device, self.layout
        vectors = ceil_div(self.positions, scorer.count)
        if unit.design in ("crossbar", "parallel-mac"):
            weights = memory_cost(vectors, BLOCK_BINS * WEIGHT_BITS, device) if vectors > 1 else Cost()
        else:
            weights = memory_cost(vectors * BLOCK_BINS, WEIGHT_BITS, device)
            weights += (
                memory_cost(BLOCK_BINS, WEIGHT_BITS, device) * -1
            )  # the unit's own, which this replaces
            weights *= layout.k if unit.design == "replicated" else 1
        summing = counted(_structure.summing(layout), device)
        if unit.design == "serial" or unit.design.endswith("-mac"):
            summing = replace(summing, dsps=0)  # these units' results need no scale
        shared = summing * ceil_div(self.positions, scorer.block_cycles)
        for name in ("pulses", "across0", "down"):
            shared += counted(_structure.memory(layout.scorer_memories[name]), device)
        units = units_cost(unit, scorer.count * copies, device, device.multipliers - dsps_taken)
        return units + (weights * scorer.count + shared) * copies

    def _traffic(self) -> float:
        """Each octave is written once, and read once for each of its levels."""
        if not self.resizes:
            return 0
        octaves = [level.view.octave for level in self.levels]
        return self.frame_pixels * sum(0.25**octave for octave in [*range(max(octaves) + 1), *octaves])

    def _work(self, architecture: str) -> dict[str, int]:
        windows = sum(level.rows * level.columns for level in self.levels)
        conventional = architecture.endswith("-mac")
        terms = self.positions * (BLOCK_BINS if conventional else self.layout.k)
        return {
            "levels": len(self.levels),
            "pixels": sum(picture.pixels for picture in self.pictures),
            "blocks": sum(picture.blocks for picture in self.pictures),
            "windows": windows,
            "additions": self.classifiers * windows * (terms - 1),
            "multiplications": self.classifiers * windows * (terms if conventional else self.positions),
        }

    def _notes(self, architecture: str) -> list[str]:
        left_out = (
            "suppression is" if self.model.rescoring is None else "the model's network and suppression are"
        )
        notes = [
            f"This is the first stage only: {left_out} outside the design. Alone, a 64x128 SVM at K = 16 has "
            f"a miss rate of {SVM_MISS_RATE} on the INRIA test subset (docs/performance.md)."
        ]
        if self.resizes:
            notes.append("The pyramid has no design: its cost is assumed. No memory controller is counted.")
        else:
            notes.append("One scale needs no pyramid. The source must send each frame with its border.")
        if architecture.endswith("-mac"):
            notes.append(
                "The multiply-accumulate design's normaliser is given the PVQ encoder's cost. "
                "Its multipliers are built from logic once the DSPs run out, and those would need more "
                "registers to reach this clock."
            )
        return notes


@dataclass(frozen=True, kw_only=True)
class _Scorer:
    """One size of scorer, and the cycles of a pipeline that ends in it."""

    circuit: Circuit
    unit: Circuit | None = None
    count: int  # of groups or units
    block_cycles: int
    cycles: int
    latency: int
    simulated: bool = False


def _useful_counts(tasks: int) -> list[int]:
    """Numbers of workers, each of which needs fewer turns than the one before."""
    return sorted({ceil_div(tasks, turns) for turns in range(1, tasks + 1)})
