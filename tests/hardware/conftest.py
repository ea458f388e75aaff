import importlib.util

import pytest


@pytest.fixture(scope="session")
def amaranth(missing):
    if not importlib.util.find_spec("amaranth"):
        missing("Amaranth is not installed: pip install 'pvqcv[hardware]'")


@pytest.fixture(scope="session")
def simulate(amaranth):
    """simulate(design, bench) runs a test bench in Amaranth's simulator."""
    from amaranth.sim import Simulator

    def run(design, bench):
        simulator = Simulator(design)
        simulator.add_clock(1e-6)
        simulator.add_testbench(bench)
        simulator.run()

    return run
