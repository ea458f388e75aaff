import os
import resource
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import settings

from pvqcv.core import _cpu

ROOT = Path(__file__).resolve().parent.parent

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def _missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and nothing may skip in CI")
    pytest.skip(reason)


@pytest.fixture(params=_cpu.supported_isas())
def isa(request, monkeypatch):
    """Run the test once on each instruction set that this CPU has."""
    monkeypatch.setenv(_cpu.ISA_VARIABLE, request.param)
    return request.param


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        _missing("../shared/data is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def program():
    """program("ffmpeg") gives the path of a system program, or skips the test."""
    return lambda name: shutil.which(name) or _missing(f"{name} is not installed")


@pytest.fixture(scope="session")
def desktop_opencv():
    """Skip the test if OpenCV cannot open windows."""
    from pvqcv.pipeline.drawing._window import opencv_is_headless

    if opencv_is_headless():
        _missing("this OpenCV is headless")


@pytest.fixture(scope="session")
def missing():
    """missing(reason) skips the test, for want of something other than a program."""
    return _missing


@pytest.fixture(scope="session")
def torch():
    try:
        import torch
    except ImportError:
        _missing("PyTorch is not installed: make .venv/.has-network")
    return torch


@pytest.fixture
def disk_full_at():
    """Within `with disk_full_at(size)`, no file can grow beyond that size."""

    @contextmanager
    def limit(size):
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return limit
