# cython: show_performance_hints=False
"""PVQ encoders and dot products. Each checks its arrays, then fills the last ones without the GIL."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport INT32_MAX, int32_t


cdef extern from "simd/isa.h":
    int pvq_isa_supported(int isa)


cdef extern from "pvq/kernels.h" nogil:
    enum:
        PVQ_NO_MEMORY
        PVQ_OFF_PYRAMID
        PVQ_FAST_LIMIT

    ctypedef struct pvq_dot_job:
        ptrdiff_t rows
        ptrdiff_t n
        ptrdiff_t columns
        int32_t k
        const int32_t *pulses
        const double *gain
        const void *addends
        int is_int32
        const double *inverse_norms
        ptrdiff_t table_size
        double *products

    int pvq_encode_exact(
        const double *x, ptrdiff_t rows, ptrdiff_t n, int32_t k, int32_t *pulses, double *gain
    )
    int pvq_encode_fast(
        int isa, const void *x, int is_float32, ptrdiff_t rows, ptrdiff_t n, int32_t k,
        int32_t *pulses, double *gain
    )
    int pvq_dot(int isa, const pvq_dot_job *job)


ctypedef fused real:
    float
    double

ctypedef fused addend:
    int32_t
    double

FAST_LIMIT = PVQ_FAST_LIMIT


def encode_exact(const double[:, ::1] x, int32_t k, int32_t[:, ::1] pulses, double[::1] gain):
    cdef Py_ssize_t rows = x.shape[0], n = x.shape[1]
    cdef int status
    check_codes(pulses, gain, rows, n, k)
    if rows == 0:
        return
    with nogil:
        status = pvq_encode_exact(&x[0, 0], rows, n, k, &pulses[0, 0], &gain[0])
    check_status(status)


def encode_fast(int isa, const real[:, ::1] x, int32_t k, int32_t[:, ::1] pulses, double[::1] gain):
    cdef Py_ssize_t rows = x.shape[0], n = x.shape[1]
    cdef int status
    check_isa(isa)
    check_codes(pulses, gain, rows, n, k)
    if n + k > PVQ_FAST_LIMIT:
        raise ValueError(f"the fast encoder needs N + K <= {FAST_LIMIT}")
    if rows == 0:
        return
    with nogil:
        status = pvq_encode_fast(isa, &x[0, 0], real is float, rows, n, k, &pulses[0, 0], &gain[0])
    check_status(status)


def dot(
    int isa, const int32_t[:, ::1] pulses, const double[::1] gain, int32_t k,
    const addend[:, ::1] addends, const double[::1] inverse_norms, double[:, ::1] products
):
    cdef Py_ssize_t rows = pulses.shape[0], n = pulses.shape[1], columns = addends.shape[1]
    cdef pvq_dot_job job
    cdef int status
    check_isa(isa)
    check_codes(pulses, gain, rows, n, k)
    if addends.shape[0] != 2 * n or products.shape[0] != rows or products.shape[1] != columns:
        raise ValueError("addends must have shape (2N, M), and products (rows, M)")
    if rows == 0 or columns == 0:
        return
    if addend is int32_t:
        check_sums_fit(&addends[0, 0], 2 * n * columns, k)
    job = pvq_dot_job(
        rows=rows, n=n, columns=columns, k=k, pulses=&pulses[0, 0], gain=&gain[0],
        addends=&addends[0, 0], is_int32=addend is int32_t,
        inverse_norms=&inverse_norms[0], table_size=inverse_norms.shape[0], products=&products[0, 0],
    )
    with nogil:
        status = pvq_dot(isa, &job)
    check_status(status)


cdef check_isa(int isa):
    if not pvq_isa_supported(isa):
        raise ValueError(f"this CPU cannot run instruction set {isa}")


cdef check_codes(const int32_t[:, ::1] pulses, const double[::1] gain, Py_ssize_t rows, Py_ssize_t n, int k):
    if n < 1 or k < 1:
        raise ValueError("N and K must be at least 1")
    if pulses.shape[0] != rows or pulses.shape[1] != n or gain.shape[0] != rows:
        raise ValueError("pulses must have shape (rows, N), and gain (rows,)")


cdef check_sums_fit(const int32_t *addends, Py_ssize_t count, int32_t k):
    cdef int32_t limit = INT32_MAX // k
    cdef Py_ssize_t i
    for i in range(count):
        if not -limit <= addends[i] <= limit:
            raise ValueError("a sum of K addends could overflow int32")


cdef check_status(int status):
    if status == PVQ_NO_MEMORY:
        raise MemoryError("no memory for the PVQ kernel's scratch arrays")
    if status == PVQ_OFF_PYRAMID:
        raise ValueError("the absolute pulses of each vector must sum to K, or to 0")
