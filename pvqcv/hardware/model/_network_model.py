"""A model's dense network on an FPGA: the front end that feeds it, and its engine (paper XI)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from pvqcv.detection._internal import BLOCK, BLOCK_BINS, DenseLevel, Level, Model

from .._circuits import Circuit
from ..layouts._layout import Layout
from ..layouts._levels import dense_levels
from ..layouts._memories import ceil_div, useful_counts
from ..layouts._pyramid_layout import Pyramid
from ..network._program import Program, program_of
from . import _structure
from ._calibration import clock_sources, runs
from ._costs import counted, part_costs, predicted
from ._devices import Device
from ._schedules import initiation_interval, pictures_of, scaler_cycles
from ._sizing import Candidate, Job, Part

_COLOUR_BYTES = 3


@dataclass(frozen=True)
class DenseSearch:
    model: Model
    width: int
    height: int
    device: Device

    @cached_property
    def levels(self) -> list[DenseLevel]:
        return dense_levels(self.model, self.height, self.width)

    @cached_property
    def pyramid(self) -> Pyramid:
        """As if it were searched with a window of one block."""
        windows = tuple(Level(each.view, each.rows - 1, each.columns - 1) for each in self.levels)
        return Pyramid(self.width, self.height, (2 * BLOCK, 2 * BLOCK), (BLOCK, BLOCK), windows)

    def job(self, *, conventional: bool) -> Job:
        assert self.model.dense
        network = self.model.dense.network
        multiplies = conventional or not network.pulse_ratio
        grids = tuple(each.tile_grid for each in self.levels)
        programs = [
            program_of(network, grids, bands, multiplies)
            for bands in useful_counts(max(rows for rows, _ in grids))
        ]

        def candidates(budget: float) -> list[Candidate]:
            found = [self._candidate(program, budget) for program in programs]
            # An engine that was routed goes before a smaller one that was not.
            return sorted(found, key=lambda one: (one.pipelines, not one.parts[-1].cost.routed))

        design, pictures = Circuit.network(programs[0].engine).design, pictures_of(self.pyramid)
        work = {
            "levels": len(grids),
            "pixels": sum(each.pixels for each in pictures),
            "blocks": sum(each.blocks for each in pictures),
            "windows": 0,
            **programs[0].work(),
        }
        return Job(design, clock_sources(design, "multiscale"), candidates, work, self._notes(multiplies))

    @cached_property
    def _front_end(self) -> list[Part]:
        assert self.model.dense
        network, pictures, device = self.model.dense.network, pictures_of(self.pyramid), self.device
        widest = max(each.width for each in pictures)
        circuit = Circuit.detector(Layout(widest, network.k, 1, 1, groups=1), network.gain_floor_bits)
        costs = predicted(circuit.with_pyramid(self.pyramid), device)
        # The gradients and cells of any routed detector that is wide enough would serve as they are.
        routed = (Circuit.from_record(run["circuit"]) for run in runs())
        if wide := [
            each for each in routed if each.design == "detector" and widest <= each.width < 2 * widest
        ]:
            reused = part_costs(min(wide, key=lambda each: each.width), device)
            costs |= {name: reused[name] for name in ("gradients", "cells")}
        pixels, blocks = (sum(getattr(each, name) for each in pictures) for name in ("pixels", "blocks"))
        channels = network.embedding.pulse_weights.shape[1]
        return [
            Part(
                "pyramid",
                max(self.width * self.height, scaler_cycles(self.pyramid)),
                costs["octaves"] + costs["scaler"],
            ),
            Part("gradients", pixels, costs["gradients"]),
            Part("cells", sum(each.cell_cycles for each in pictures), costs["cells"]),
            Part(
                "encoder",
                blocks * initiation_interval(Circuit("encoder", BLOCK_BINS, network.k)),
                costs["encoder"],
            ),
            Part("colour", pixels // 4, counted(_structure.colour_features(widest), device)),
            Part("first layer", blocks * BLOCK**2, counted(_structure.first_layer(channels), device)),
        ]

    def _candidate(self, program: Program, budget: float) -> Candidate:
        """The engine has no room for a second first map, so it waits while the front end gives it one."""
        storing, engine = self.width * self.height, program.engine
        feeding = max(scaler_cycles(self.pyramid), *(part.cycles for part in self._front_end[1:]))
        busy = program.cycles + max(feeding - program.loading_cycles, 0)
        cycles = max(busy, storing)
        pipelines = math.ceil(cycles / budget)
        parts = [
            *self._front_end,
            Part("network", busy, part_costs(Circuit.network(engine), self.device)["network"]),
        ]
        # Colour is written once, and two rows of every four of a level are read.
        colour = (
            _COLOUR_BYTES * self.width * (self.height + sum(each.size for each in self.pyramid.down) // 2)
        )
        weights = len(program.levels) * sum(map(len, program.lists)) * program.multiplies
        return Candidate(
            [part._replace(cost=part.cost * pipelines) for part in parts],
            parallelism={"pipelines": pipelines, "bands": engine.bands, "lanes": engine.lanes},
            cycles=cycles,
            latency=storing + busy,
            traffic=self.pyramid.traffic + colour + weights,
            pipelines=pipelines,
        )

    def _notes(self, multiplies: bool) -> list[str]:
        assert self.model.dense
        notes = [
            "A processor decodes the heads' sums into boxes, and fuses them. Colour features and the first "
            "layer have no design, and the stages were not routed together.",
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
