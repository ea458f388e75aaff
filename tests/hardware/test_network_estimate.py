"""Estimates for models with a dense network."""

import pytest

from pvqcv import hardware
from pvqcv.detection.model._model_file import load_model
from pvqcv.hardware._circuits import Circuit
from pvqcv.hardware.model._calibration import calibration
from pvqcv.hardware.network._program import program_of


def test_add_only_fits_an_ecp5_85_and_says_what_was_routed():
    result = hardware.estimate(640, 480, 30, "ecp5-85", model="add-only")
    stages = {stage.name: stage for stage in result.stages}
    assert result.feasible and result.fps >= 30 and "scorer" not in stages
    assert {name for name, stage in stages.items() if stage.basis == "routed"} == {
        "gradients",
        "cells",
        "network",
    }
    assert result.basis["luts"] == result.basis["fps"] == "extrapolated"
    assert stages["network"].dsps == 1 and result.conventional.stages[-1].dsps > 90
    assert result.bram_blocks == sum(stage.bram_blocks for stage in result.stages)
    assert result.conventional.bandwidth - result.bandwidth == pytest.approx(2 * 30 * 537_632)
    assert result.work["additions"] == pytest.approx(result.conventional.work["additions"] / 2, rel=0.03)
    assert "processor" in str(result)


@pytest.mark.parametrize(
    ("fps", "device", "lacking"), [(30, "ecp5-25", "RAM blocks"), (300, "ecp5-85", "would fit")]
)
def test_the_verdict_covers_the_network(fps, device, lacking):
    result = hardware.estimate(640, 480, fps, device, model="add-only")
    assert not result.feasible and lacking in result.reason


def test_a_model_with_both_branches_pays_for_both():
    both, alone = (hardware.estimate(640, 480, 10, "ecp5-85", model=name) for name in ("default", "fast"))
    assert {"scorer", "network"} <= {stage.name for stage in both.stages} and both.work["windows"]
    assert not alone.work["windows"] and alone.stages[1].luts < both.stages[1].luts
    assert any("zoom" in note for note in both.notes)
    assert hardware.estimate(640, 480, 10, "ecp5-85", model="fast", k=8).work["windows"]


@pytest.mark.parametrize(("design", "model"), [("network", "add-only"), ("network-mac", "default")])
def test_cycles_are_within_two_percent_of_simulated_ones(design, model):
    [run] = (run for run in calibration()["simulated"] if run["circuit"]["design"] == design)
    engine = Circuit.from_record(run["circuit"]).engine
    program = program_of(load_model(model).dense.network, engine.levels, engine.bands, engine.multiplies)
    assert program.cycles == pytest.approx(run["cycles"], rel=0.02)
