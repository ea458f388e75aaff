"""Every kernel builds for the platforms that the tests cannot run on."""

import re
import subprocess
from pathlib import Path

import pytest

PYX = Path(__file__).parents[2] / "pyx"
SOURCES = sorted(PYX.rglob("*.c"))
VECTOR_KERNELS = {"hog_sse4", "hog_avx2", "hog_avx512", "hog_avx2_dot", "hog_avx512_dot", "pvq_scan_avx2"}


@pytest.fixture
def symbols(program, tmp_path):
    """symbols(prefix, *flags) links all kernels into a library, and gives what it defines and lacks."""

    def build(prefix, *flags):
        library = tmp_path / "kernels.dll"
        command = [program(f"{prefix}gcc"), "-Og", "-Wall", "-Werror", "-shared", f"-I{PYX}", *flags]
        subprocess.run([*command, *SOURCES, "-o", library], check=True)
        listing = subprocess.run([f"{prefix}nm", library], capture_output=True, text=True, check=True).stdout
        rows = [line.split()[-2:] for line in listing.splitlines()]
        return {name for kind, name in rows if kind != "U"}, {name for kind, name in rows if kind == "U"}

    return build


def test_mingw_builds_the_vector_kernels(symbols):
    defined, _ = symbols("x86_64-w64-mingw32-", "-Wa,-muse-unaligned-vector-move")
    assert defined >= VECTOR_KERNELS


def test_the_kernels_build_without_gnu_extensions(symbols):
    """As MSVC sees them: strict C11, no arrays of variable length, and every intrinsic allowed anywhere."""
    intrinsics = ["-mavx512bw", "-mavx512vnni", "-mavxvnni"]
    strict = ["-DPVQ_PLAIN_C", "-std=c11", "-pedantic-errors", "-Wvla"]
    defined, _ = symbols("x86_64-w64-mingw32-", *strict, *intrinsics)
    assert defined >= VECTOR_KERNELS


def test_gnu_extensions_stand_only_behind_a_switch():
    for path in (*SOURCES, *PYX.rglob("*.h")):
        text = re.sub(r"#if[^\n]*(PVQ_GNU|__GNUC__).*?#e(lse|ndif)", "", path.read_text(), flags=re.S)
        if path.name not in ("neon.h", "x86_features.h"):
            assert not re.search(r"__attribute__|__builtin_|__asm__|__int128|#pragma GCC", text), path


def test_armv6_needs_no_atomics_library(symbols):
    defined, lacking = symbols("arm-linux-gnueabihf-", "-marm", "-march=armv6+fp", "-fPIC")
    assert {"hog_neon", "pvq_scan_neon", "thread_pool_run"} <= defined
    assert not [name for name in lacking if name.startswith("__atomic")]
