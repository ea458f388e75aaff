# cython: show_performance_hints=False
"""Listing the pulses of stored codes, and scanning the lists. search/search.h describes the arrays."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t


cdef extern from "search/search.h" nogil:
    enum:
        PVQ_MAX_CODE_BYTES

    ctypedef struct pvq_lists:
        ptrdiff_t count
        ptrdiff_t k
        ptrdiff_t stride
        uint16_t *pulses
        float *inverse_norms

    ctypedef struct pvq_search:
        ptrdiff_t queries
        ptrdiff_t rows
        const int16_t *tables
        int64_t first_id
        ptrdiff_t top_k
        float *scores
        int64_t *ids

    ctypedef struct pvq_scanner:
        ptrdiff_t lanes
        void (*scan)(const pvq_search *search, const pvq_lists *lists) noexcept nogil

    ctypedef void (*pvq_direct_scan)(
        const pvq_search *search, const uint8_t *codes, ptrdiff_t count, ptrdiff_t bytes, ptrdiff_t k
    ) noexcept nogil

    pvq_direct_scan pvq_direct_scan_for(int level, ptrdiff_t bytes, ptrdiff_t k)
    const pvq_scanner pvq_scan_scalar
    const pvq_scanner *pvq_scanner_for(int level)
    void pvq_prepare_unary()
    void pvq_list_unary(const uint8_t *codes, ptrdiff_t bytes, ptrdiff_t n, const pvq_lists *lists)
    void pvq_list_points(const int32_t *points, ptrdiff_t n, const pvq_lists *lists)
    int pvq_largest_pulse(const pvq_lists *lists)


MAX_CODE_BYTES = PVQ_MAX_CODE_BYTES
pvq_prepare_unary()


def lanes(int level):
    """The number of queries in a tile."""
    return scanner_for(level).lanes


def list_unary(const uint8_t[:, ::1] codes, int n, int k, uint16_t[:, ::1] pulses, float[::1] inverse_norms):
    cdef pvq_lists lists = checked_lists(codes.shape[0], k, pulses, inverse_norms)
    cdef Py_ssize_t width = codes.shape[1]
    check_unary(n, k, width)
    with nogil:
        pvq_list_unary(&codes[0, 0], width, n, &lists)


def list_points(const int32_t[:, ::1] points, int k, uint16_t[:, ::1] pulses, float[::1] inverse_norms):
    cdef pvq_lists lists = checked_lists(points.shape[0], k, pulses, inverse_norms)
    if not 1 <= points.shape[1] <= 32768:
        raise ValueError("N must be from 1 to 32768")
    with nogil:
        pvq_list_points(&points[0, 0], points.shape[1], &lists)


def scan(
    int level, const int16_t[:, :, ::1] tables, int k, uint16_t[:, ::1] pulses, float[::1] inverse_norms,
    int64_t first_id, float[:, ::1] scores, int64_t[:, ::1] ids
):
    cdef pvq_lists lists = checked_lists(pulses.shape[0], k, pulses, inverse_norms)
    cdef const pvq_scanner *scanner = &pvq_scan_scalar if tables.shape[2] == 1 else scanner_for(level)
    cdef pvq_search search = checked_search(tables, scanner.lanes, first_id, scores, ids)
    with nogil:
        if pvq_largest_pulse(&lists) >= search.rows:
            raise ValueError("a pulse lies beyond the tables")
        scanner.scan(&search, &lists)


def scans_directly(int level, Py_ssize_t code_bytes, int k):
    """Whether `scan_unary` takes such codes."""
    return pvq_direct_scan_for(level, code_bytes, k) != NULL


def scan_unary(
    int level, const int16_t[:, :, ::1] tables, int k, const uint8_t[:, ::1] codes,
    int64_t first_id, float[:, ::1] scores, int64_t[:, ::1] ids
):
    cdef pvq_direct_scan direct_scan = pvq_direct_scan_for(level, codes.shape[1], k)
    cdef pvq_search search = checked_search(tables, 1, first_id, scores, ids)
    check_unary(search.rows // 2, k, codes.shape[1])
    if direct_scan == NULL:
        raise ValueError("these codes must be listed first")
    with nogil:
        direct_scan(&search, &codes[0, 0], codes.shape[0], codes.shape[1], k)


cdef check_unary(int64_t n, int64_t k, Py_ssize_t width):
    if n < 1 or k < 1 or width > PVQ_MAX_CODE_BYTES or n - 1 + 2 * k > 8 * width:
        raise ValueError(f"a unary code of P({n}, {k}) cannot have {width} bytes")


cdef pvq_search checked_search(
    const int16_t[:, :, ::1] tables, Py_ssize_t lanes, int64_t first_id,
    float[:, ::1] scores, int64_t[:, ::1] ids
) except *:
    cdef Py_ssize_t queries = scores.shape[0], top_k = scores.shape[1], rows = tables.shape[1]
    if tables.shape[2] != lanes or tables.shape[0] * lanes < queries:
        raise ValueError("tables must have shape (tiles, 2N, lanes), with a lane for each query")
    if ids.shape[0] != queries or ids.shape[1] != top_k:
        raise ValueError("scores and ids must have one shape")
    return pvq_search(
        queries=queries, rows=rows, tables=&tables[0, 0, 0], first_id=first_id,
        top_k=top_k, scores=&scores[0, 0], ids=&ids[0, 0],
    )


cdef const pvq_scanner *scanner_for(int level) except NULL:
    cdef const pvq_scanner *scanner = pvq_scanner_for(level)
    if scanner == NULL:
        raise ValueError(f"this CPU cannot run instruction set {level}")
    return scanner


cdef pvq_lists checked_lists(
    Py_ssize_t count, int k, uint16_t[:, ::1] pulses, float[::1] inverse_norms
) except *:
    cdef Py_ssize_t stride = pulses.shape[1]
    if not 1 <= k <= 32767 or stride != (k + 7) // 8 * 8:
        raise ValueError("a list must have K places, rounded up to a multiple of 8")
    if count < 1 or pulses.shape[0] != count or inverse_norms.shape[0] != count:
        raise ValueError("there must be a list and a norm for each of one or more codes")
    return pvq_lists(
        count=count, k=k, stride=stride, pulses=&pulses[0, 0], inverse_norms=&inverse_norms[0]
    )
