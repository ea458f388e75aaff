"""The choice of instruction set and thread count, shared by all kernels."""

import os
from functools import cache

from pvqcv._native import cpu

from ._checks import is_whole

ISA_VARIABLE = "PVQCV_SIMD"
ISAS = ("portable", "neon", "sse4", "avx2", "avx512")  # in the order of pyx/simd/isa.h


def supported_isas() -> list[str]:
    """The instruction sets (ISAs) that this CPU runs, slowest first."""
    return [name for number, name in enumerate(ISAS) if cpu.supports(number)]


def isa_name() -> str:
    """The one that PVQCV_SIMD forces, or else the fastest one."""
    return _chosen(os.environ.get(ISA_VARIABLE, ""))


@cache
def _chosen(asked: str) -> str:
    supported = supported_isas()
    name = asked.strip().lower() or supported[-1]
    if name not in supported:
        reason = "this CPU or build cannot run it" if name in ISAS else "there is no such instruction set"
        raise ValueError(f"{ISA_VARIABLE} is {name!r}, but {reason}; choose from {', '.join(supported)}")
    return name


def slow_isa_warning() -> str | None:
    """What to tell somebody who is left with plain C without having asked for it."""
    if supported_isas() != ["portable"]:
        return None
    return (
        "this CPU or build has none of SSE4.1, AVX2 and NEON, so detection runs in plain C, "
        "about eight times slower than with AVX2; `--model fast` and `--rate` lighten the load"
    )


def isa_number() -> int:
    """`isa_name()` as the kernels take it."""
    return ISAS.index(isa_name())


def thread_count(threads: int | None) -> int:
    """Check a user's thread count. None means every core that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not is_whole(threads) or threads < 1:
        raise ValueError(f"threads must be a whole number from 1 up, or None for all cores; got {threads!r}")
    return int(threads)
