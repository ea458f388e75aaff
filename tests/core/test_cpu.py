import os

import numpy as np
import pytest

from pvqcv.core import _cpu


def test_the_fastest_level_is_the_default(monkeypatch):
    monkeypatch.delenv(_cpu.ISA_VARIABLE, raising=False)
    assert _cpu.supported_isas()[0] == "portable"
    assert _cpu.isa_name() == _cpu.supported_isas()[-1]


def test_the_variable_forces_a_level(isa):
    assert _cpu.isa_name() == _cpu.ISAS[_cpu.isa_number()] == isa


def test_case_and_spaces_are_ignored(monkeypatch):
    monkeypatch.setenv(_cpu.ISA_VARIABLE, " Portable ")
    assert _cpu.isa_number() == 0


def test_an_unknown_level_is_refused(monkeypatch):
    monkeypatch.setenv(_cpu.ISA_VARIABLE, "mmx")
    with pytest.raises(ValueError, match="no such instruction set; choose from portable"):
        _cpu.isa_name()


def test_a_level_that_this_cpu_lacks_is_refused(monkeypatch):
    lacking = next(name for name in _cpu.ISAS if name not in _cpu.supported_isas())
    monkeypatch.setenv(_cpu.ISA_VARIABLE, lacking)
    with pytest.raises(ValueError, match="cannot run it"):
        _cpu.isa_name()


def test_thread_counts():
    assert _cpu.thread_count(np.int64(3)) == 3
    assert 1 <= _cpu.thread_count(None) <= os.cpu_count()


@pytest.mark.parametrize("threads", [0, -1, 1.0, True, "2"])
def test_a_bad_thread_count_is_refused(threads):
    with pytest.raises(ValueError, match="threads must be"):
        _cpu.thread_count(threads)
