import os

import numpy as np
import pytest

from pvqcv.core import _cpu


def test_the_fastest_level_is_the_default(monkeypatch):
    monkeypatch.delenv(_cpu.LEVEL_VARIABLE, raising=False)
    assert _cpu.supported_levels()[0] == "portable"
    assert _cpu.level_name() == _cpu.supported_levels()[-1]


def test_the_variable_forces_a_level(simd_level):
    assert _cpu.level_name() == _cpu.LEVELS[_cpu.level_number()] == simd_level


def test_case_and_spaces_are_ignored(monkeypatch):
    monkeypatch.setenv(_cpu.LEVEL_VARIABLE, " Portable ")
    assert _cpu.level_number() == 0


def test_an_unknown_level_is_refused(monkeypatch):
    monkeypatch.setenv(_cpu.LEVEL_VARIABLE, "mmx")
    with pytest.raises(ValueError, match="no such level; choose from portable"):
        _cpu.level_name()


def test_a_level_that_this_cpu_lacks_is_refused(monkeypatch):
    lacking = next(name for name in _cpu.LEVELS if name not in _cpu.supported_levels())
    monkeypatch.setenv(_cpu.LEVEL_VARIABLE, lacking)
    with pytest.raises(ValueError, match="cannot run it"):
        _cpu.level_name()


def test_thread_counts():
    assert _cpu.thread_count(np.int64(3)) == 3
    assert 1 <= _cpu.thread_count(None) <= os.cpu_count()


@pytest.mark.parametrize("threads", [0, -1, 1.0, True, "2"])
def test_a_bad_thread_count_is_refused(threads):
    with pytest.raises(ValueError, match="threads must be"):
        _cpu.thread_count(threads)
