"""A model's dense network on an FPGA, from colour pixels to candidate boxes (paper XI)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from pvqcv.detection._internal import BLOCK_BINS, BLOCK_COLOUR_FEATURES, Model

from .._circuits import DENSE_DETECTORS, Circuit
from ..layouts._dense_layout import COLOUR_PASSES, DenseLayout
from ..layouts._layout import QUARTER_CYCLES
from ..layouts._levels import dense_levels
from ..layouts._memories import ceil_div, useful_counts
from ..network._program import Program, program_of
from ._calibration import simulated
from ._costs import part_costs
from ._devices import Device
from ._schedules import (
    Timing,
    dense_cycles,
    engine_cycles,
    first_layer_cycles,
    initiation_interval,
    pictures_of,
    scaler_cycles,
)
from ._sizing import Candidate, Job, Part


@dataclass(frozen=True)
class DenseSearch:
    model: Model
    width: int
    height: int
    device: Device

    @cached_property
    def layout(self) -> DenseLayout:
        assert self.model.dense
        levels = dense_levels(self.model, self.height, self.width)
        return DenseLayout.of(self.model.dense, self.width, self.height, levels)

    @property
    def blocks(self) -> int:
        return sum(level.rows * level.columns for level in self.layout.levels)

    @property
    def pixels(self) -> int:
        return sum(picture.pixels for picture in pictures_of(self.layout.pyramid))

    def job(self, *, conventional: bool) -> Job:
        assert self.model.dense
        network = self.model.dense.network
        multiplies = conventional or not network.pulse_ratio
        grids = tuple(each.tile_grid for each in self.layout.levels)
        programs = [
            program_of(network, grids, bands, multiplies)
            for bands in useful_counts(max(rows for rows, _ in grids))
        ]

        def candidates(budget: float) -> list[Candidate]:
            found = [self._candidate(program, budget) for program in programs]
            # A design that was routed goes before a smaller one that was not.
            return sorted(found, key=lambda one: (one.pipelines, not one.cost.routed))

        design = DENSE_DETECTORS[multiplies]
        work = {"levels": len(grids), "pixels": self.pixels, "blocks": self.blocks, "windows": 0}
        notes = self._notes(multiplies)
        return Job(design, (design,), candidates, work | programs[0].work(), notes, self.layout.obstacle)

    def _candidate(self, program: Program, budget: float) -> Candidate:
        layout, engine = self.layout, program.engine
        circuit = Circuit.dense_detector(layout, engine)
        run = simulated(circuit, [list(picture) for picture in pictures_of(layout.pyramid)])
        timing = Timing(run["cycles"], run["latency"]) if run else dense_cycles(layout, program)
        pipelines = math.ceil(timing.cycles / budget)
        weights = len(program.levels) * sum(map(len, program.lists)) * program.multiplies
        return Candidate(
            [part._replace(cost=part.cost * pipelines) for part in self._parts(circuit, program)],
            parallelism={"pipelines": pipelines, "bands": engine.bands, "lanes": engine.lanes},
            cycles=timing.cycles,
            latency=timing.latency,
            traffic=layout.pyramid.traffic + weights,
            pipelines=pipelines,
            simulated=bool(run),
            circuit=circuit,
        )

    def _parts(self, circuit: Circuit, program: Program) -> list[Part]:
        """The frame's writer and the scaler count as "pyramid", and the thresholding as "network"."""
        layout, blocks, costs = self.layout, self.blocks, part_costs(circuit, self.device)
        scaling = max(layout.width * layout.height, scaler_cycles(layout.pyramid))
        encoding = initiation_interval(Circuit("encoder", BLOCK_BINS, layout.k))
        return [
            Part("pyramid", scaling, costs["writer"] + costs["scaler"]),
            Part("gradients", self.pixels, costs["gradients"]),
            Part("cells", blocks * 4 * QUARTER_CYCLES, costs["blocks"]),
            Part("encoder", blocks * encoding, costs["encoder"]),
            Part("colour", blocks * (2 * (COLOUR_PASSES - 1) + BLOCK_COLOUR_FEATURES), costs["colour"]),
            Part("first layer", blocks * first_layer_cycles(layout), costs["first_layer"]),
            Part("network", engine_cycles(layout, program), costs["network"] + costs["candidates"]),
        ]

    def _notes(self, multiplies: bool) -> list[str]:
        assert self.model.dense
        notes = [
            "A processor fuses the network's candidate boxes.",
            "The frame buffer is external, and no memory controller is counted.",
        ]
        if self.model.dense.zoom:
            notes.append(
                "The model's zoom levels depend on the picture, and are left to a processor. Without them it "
                "finds fewer small people than is published."
            )
        if multiplies:
            notes.append(
                "With multipliers, the network's 8-bit weights come from external memory for each level."
            )
        return notes


def beside(svm: Job, network: Job) -> Job:
    """Both branches on one chip, each with its own front end."""

    def candidates(budget: float) -> Iterable[Candidate]:
        best = next(iter(svm.candidates(budget)))
        return [_joined(best, each) for each in network.candidates(budget)]

    return replace(
        svm,
        designs=(*svm.designs, *network.designs),
        candidates=candidates,
        obstacle=network.obstacle,
        work={name: count + network.work[name] for name, count in svm.work.items()},
        notes=[
            "The SVM and the network each have a front end, and cycles are shared out among their pipelines. "
            "The crop network is left to a processor.",
            *network.notes,
            *(note for note in svm.notes[1:] if "frame buffer" not in note),
        ],
    )


def _joined(svm: Candidate, network: Candidate) -> Candidate:
    parts: dict[str, Part] = {}
    for branch in (svm, network):
        for name, cycles, cost in branch.parts:
            cycles = ceil_div(cycles, branch.pipelines)
            if twin := parts.get(name):  # the two were not routed together
                cycles, cost = max(twin.cycles, cycles), replace(twin.cost + cost, routed=False)
            parts[name] = Part(name, cycles, cost)
    engines = {
        "engines" if name == "pipelines" else name: count for name, count in network.parallelism.items()
    }
    return Candidate(
        list(parts.values()),
        parallelism=svm.parallelism | engines,
        cycles=max(ceil_div(each.cycles, each.pipelines) for each in (svm, network)),
        latency=max(svm.latency, network.latency),
        traffic=svm.traffic + network.traffic,
    )
