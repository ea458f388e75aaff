"""Estimates for models with a dense network."""

from functools import reduce
from operator import add

import pytest

from pvqcv import hardware
from pvqcv.detection.model._model_file import load_model
from pvqcv.hardware._circuits import DENSE_DETECTORS, NETWORKS, Circuit
from pvqcv.hardware.model._calibration import calibration, runs
from pvqcv.hardware.model._costs import predicted
from pvqcv.hardware.model._schedules import dense_cycles
from pvqcv.hardware.network._program import program_of


@pytest.mark.parametrize("size", [(640, 480), (1920, 1080), (320, 240)])
def test_add_only_at_30_fps_rests_on_routing_and_simulation(size):
    result = hardware.estimate(*size, 30, "ecp5-85", model="add-only")
    assert result.feasible and result.fps >= 30 and result.architecture == "dense"
    assert {stage.basis for stage in result.stages} == {"routed"}
    assert [result.basis[key] for key in ("clock_mhz", "luts", "fps")] == ["routed", "routed", "simulated"]


def test_add_only_beside_multipliers():
    result = hardware.estimate(640, 480, 30, "ecp5-85", model="add-only")
    stages = {stage.name: stage for stage in result.stages}
    assert stages.keys() >= {"colour", "first layer", "network"} and "scorer" not in stages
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


def test_another_size_is_extrapolated_and_one_that_cannot_be_built_gets_a_no():
    result = hardware.estimate(1280, 720, 30, "ecp5-85", model="add-only")
    assert result.feasible and set(result.basis.values()) == {"extrapolated"}
    result = hardware.estimate(120, 90, 30, "ecp5-85", model="add-only")
    assert not result.feasible and "enlarges at most 4 times" in result.reason


def test_the_model_is_within_a_tenth_of_sizes_that_it_was_not_fitted_to():
    checks = [run for run in runs("check") if run["circuit"]["design"] == "dense"]
    assert len(checks) == 2
    for run in checks:
        cost = reduce(
            add, predicted(Circuit.from_record(run["circuit"]), hardware.devices()["ecp5-85"]).values()
        )
        assert cost.figures == pytest.approx({name: run[name] for name in cost.figures}, rel=0.1)


def test_a_model_with_both_branches_pays_for_both():
    both, alone = (hardware.estimate(640, 480, 10, "ecp5-85", model=name) for name in ("default", "fast"))
    assert {"scorer", "network"} <= {stage.name for stage in both.stages} and both.work["windows"]
    assert not alone.work["windows"] and alone.stages[1].luts < both.stages[1].luts
    assert any("zoom" in note for note in both.notes)
    assert hardware.estimate(640, 480, 10, "ecp5-85", model="fast", k=8).work["windows"]


@pytest.mark.parametrize("design", [*NETWORKS, *DENSE_DETECTORS])
def test_cycles_are_within_two_percent_of_simulated_ones(design):
    network = load_model("default" if design.endswith("-mac") else "add-only").dense.network
    own = [run for run in calibration()["simulated"] if run["circuit"]["design"] == design]
    assert own
    for run in (run for run in own if not run.get("memory", {}).get("stalls")):
        circuit = Circuit.from_record(run["circuit"])
        program = program_of(network, circuit.engine.levels, circuit.engine.bands, circuit.engine.multiplies)
        cycles = dense_cycles(circuit.dense, program).cycles if circuit.dense else program.cycles
        assert cycles == pytest.approx(run["cycles"], rel=0.02)
