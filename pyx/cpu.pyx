"""Which instruction sets this CPU and this build can run."""

cdef extern from "simd/levels.h":
    int pvq_level_supported(int level)


def supports(int level):
    return pvq_level_supported(level) != 0
