import os
import resource
import shutil
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from hypothesis import settings

from pvqcv.core import _cpu

ROOT = Path(__file__).resolve().parent.parent

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
CLOTH = np.random.default_rng(0).integers(150, 256, (10, 4, 1), np.uint8).repeat(4, 0).repeat(4, 1)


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


@pytest.fixture(scope="session", params=["neon", "armv7", "avx512"])
def emulated(request, program):
    """An instruction set that this CPU may lack: how to build a harness for it, and how to run that."""
    if request.param == "neon":
        build, run = ["aarch64-linux-gnu-gcc", "-O3", "-static"], [program("qemu-aarch64"), "-cpu", "max"]
    elif request.param == "armv7":  # built for ARMv6, as on 32-bit Raspberry Pi OS
        build = ["arm-linux-gnueabihf-gcc", "-O3", "-static", "-marm", "-march=armv6+fp"]
        run = [program("qemu-arm"), "-cpu", "cortex-a7"]
    else:
        build, run = ["gcc", "-O1", "-Wno-psabi", "-include", ROOT / "tests/detection/avx512_emulation.h"], []
        if not Path("/usr/include/simde").is_dir():
            _missing("libsimde-dev is not installed")
    header = "avx512" if request.param == "avx512" else "neon"
    flags = ["-ffp-contract=off", "-Wall", "-Werror", f"-I{ROOT / 'pyx'}", f'-DSIMD_HEADER="simd/{header}.h"']
    return SimpleNamespace(name=request.param, build=[program(build[0]), *build[1:], *flags], run=run)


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


@pytest.fixture
def scene():
    """scene(x, ...) is a picture of 160x120, with a bright person of 16x40 at each x, on y = 60."""

    def draw(*places):
        image = np.full((120, 160, 3), 40, np.uint8)
        for x in places:
            image[40:80, x - 8 : x + 8] = CLOTH
        return image

    return draw


@pytest.fixture
def find_bright():
    """A detector as users write one."""

    def find(image):
        patches = cv2.connectedComponentsWithStats((image[..., 1] > 128).astype(np.uint8))[2][1:, :4]
        return np.hstack([patches[:, :2], patches[:, :2] + patches[:, 2:]]), np.full(len(patches), 0.95)

    return find
