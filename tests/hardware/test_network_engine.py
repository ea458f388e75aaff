"""Both engines give the reference's sums, bit for bit, under Verilator."""

import numpy as np
import pytest

from pvqcv.detection.dense._network import run_from_first_map
from pvqcv.detection.model._model_file import load_model
from pvqcv.hardware._circuits import as_verilog, contents, describe
from pvqcv.hardware.model._calibration import routed
from pvqcv.hardware.network._program import Program
from pvqcv.hardware.network._pulse_lists import JUMP, LONG_JUMP, NEGATIVE, pulse_list
from pvqcv.hardware.tools._simulation import NetworkSimulator


@pytest.fixture
def simulator(amaranth, program, tmp_path):
    from pvqcv.hardware.network._engine import NetworkEngine

    program("verilator")
    return lambda plan: NetworkSimulator(as_verilog(NetworkEngine(plan), "network"), plan, tmp_path)


def assert_same(found, expected):
    for heads, wanted in zip(found, expected, strict=True):
        for sums, reference in zip(heads, wanted, strict=True):
            np.testing.assert_array_equal(sums, reference)
            assert len(np.unique(sums)) > 1


@pytest.mark.parametrize("multiplies", [False, True], ids=["pulses", "multipliers"])
def test_uneven_levels_and_stalls(simulator, multiplies):
    """The last band is partly or wholly outside a level, and one frame's maps must not reach the next."""
    network = load_model("fast" if multiplies else "add-only").dense.network
    plan, random = Program(network, [(1, 2), (5, 3)], 3, multiplies=multiplies), np.random.default_rng(0)
    frames = [
        [random.integers(-80, 140, (4 * rows, 4 * columns, 32)).clip(0, 127) for rows, columns in plan.levels]
        for _ in range(2)
    ]
    for found, maps in zip(simulator(plan).run(frames, stalls=30), frames, strict=True):
        assert_same(found.sums, [run_from_first_map(network, first) for first in maps])


def test_the_engine_that_was_routed_is_add_onlys():
    model = load_model("add-only")
    circuit = describe("network", model)
    run, cycles = routed(circuit), contents(circuit, model).cycles
    assert (run["device"], run["dsps"]) == ("ecp5-85", 1) and run["fmax_mhz"] * 1e6 >= 30 * cycles


def test_a_pulse_list_worked_by_hand():
    weights = np.zeros(64, int)
    weights[[0, 2, 10, 50]] = 1, -2, 1, -1
    assert pulse_list(weights) == [0, 2 | NEGATIVE, NEGATIVE, JUMP, 1, JUMP | NEGATIVE, JUMP, 5 | NEGATIVE]
    assert LONG_JUMP + JUMP + 5 == 40
