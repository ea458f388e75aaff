"""The choice of instruction set and thread count, shared by all kernels."""

import os

from pvqcv._native import cpu

from ._checks import is_whole

LEVEL_VARIABLE = "PVQCV_SIMD"
LEVELS = ("portable", "neon", "avx2", "avx512")  # in the order of pyx/simd/levels.h


def supported_levels() -> list[str]:
    """The levels that this CPU runs, slowest first."""
    return [name for number, name in enumerate(LEVELS) if cpu.supports(number)]


def level_name() -> str:
    """The level that PVQCV_SIMD forces, or else the fastest one."""
    supported = supported_levels()
    name = os.environ.get(LEVEL_VARIABLE, "").strip().lower() or supported[-1]
    if name not in supported:
        reason = "this CPU or build cannot run it" if name in LEVELS else "there is no such level"
        raise ValueError(f"{LEVEL_VARIABLE} is {name!r}, but {reason}; choose from {', '.join(supported)}")
    return name


def level_number() -> int:
    """`level_name()` as the kernels take it."""
    return LEVELS.index(level_name())


def thread_count(threads: int | None) -> int:
    """Check a user's thread count. None means every core that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not is_whole(threads) or threads < 1:
        raise ValueError(f"threads must be a whole number from 1 up, or None for all cores; got {threads!r}")
    return int(threads)
