"""Which instruction sets this CPU and this build can run."""

cdef extern from "simd/isa.h":
    int pvq_isa_supported(int isa)


def supports(int isa):
    return pvq_isa_supported(isa) != 0
