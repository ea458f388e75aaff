# cython: show_performance_hints=False
"""Listing the pulses of stored codes, and scanning the lists. search/search.h describes the arrays."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy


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

    ctypedef struct pvq_projection:
        ptrdiff_t dimensions
        ptrdiff_t n
        int root
        const double *mean
        const double *axes
        double max_component
        double max_norm

    float pvq_prepare_query(const pvq_projection *, double *vector, double *projected, int16_t *query)
    pvq_direct_scan pvq_direct_scan_for(int isa, ptrdiff_t bytes, ptrdiff_t k)
    const pvq_scanner pvq_scan_scalar
    const pvq_scanner *pvq_scanner_for(int isa)
    void pvq_prepare_unary()
    void pvq_list_unary(const uint8_t *codes, ptrdiff_t bytes, ptrdiff_t n, const pvq_lists *lists)
    void pvq_list_points(const int32_t *points, ptrdiff_t n, const pvq_lists *lists)
    int pvq_largest_pulse(const pvq_lists *lists)
    void pvq_sort_heaps(const pvq_search *search)


cdef extern from "search/fast_scan.h" nogil:
    enum:
        PVQ_BLOCK_CODES
        PVQ_MAX_FAST_BYTES
        PVQ_EXTRA_ROWS
        PVQ_LISTING_FAILED
        PVQ_OUT_OF_MEMORY

    ctypedef struct pvq_fast_codes:
        ptrdiff_t n
        ptrdiff_t k
        const uint8_t *bits
        const int16_t *minima
        ptrdiff_t width
        uint8_t *blocks

    ctypedef struct pvq_stored_codes:
        const uint8_t *codes
        ptrdiff_t bytes
        int (*list)(void *context, const uint8_t *codes, const pvq_lists *lists) noexcept nogil
        void *context

    int pvq_pack_fast_codes(const pvq_lists *lists, ptrdiff_t first, const pvq_fast_codes *fast)
    ptrdiff_t pvq_fast_scan(
        const pvq_scanner *scanner, const pvq_search *search, const pvq_fast_codes *fast,
        const pvq_stored_codes *stored, ptrdiff_t start, ptrdiff_t stop
    )


MAX_CODE_BYTES = PVQ_MAX_CODE_BYTES
BLOCK_CODES, MAX_FAST_BYTES, EXTRA_ROWS = PVQ_BLOCK_CODES, PVQ_MAX_FAST_BYTES, PVQ_EXTRA_ROWS
pvq_prepare_unary()


def lanes(int isa):
    """The number of queries in a tile."""
    return scanner_for(isa).lanes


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
    int isa, const int16_t[:, :, ::1] tables, int k, uint16_t[:, ::1] pulses, float[::1] inverse_norms,
    int64_t first_id, float[:, ::1] scores, int64_t[:, ::1] ids
):
    cdef pvq_lists lists = checked_lists(pulses.shape[0], k, pulses, inverse_norms)
    cdef const pvq_scanner *scanner = &pvq_scan_scalar if tables.shape[2] == 1 else scanner_for(isa)
    cdef pvq_search search = checked_search(tables, scanner.lanes, first_id, scores, ids)
    with nogil:
        if pvq_largest_pulse(&lists) >= search.rows:
            raise ValueError("a pulse lies beyond the tables")
        scanner.scan(&search, &lists)


def sort_heaps(float[:, ::1] scores, int64_t[:, ::1] ids):
    """Put what a scan has kept for each query in order, best first."""
    cdef pvq_search search = checked_heaps(0, scores, ids)
    with nogil:
        pvq_sort_heaps(&search)


def scans_directly(int isa, Py_ssize_t code_bytes, int k):
    """Whether `scan_unary` takes such codes."""
    return pvq_direct_scan_for(isa, code_bytes, k) != NULL


def scan_unary(
    int isa, const int16_t[:, :, ::1] tables, int k, const uint8_t[:, ::1] codes,
    int64_t first_id, float[:, ::1] scores, int64_t[:, ::1] ids
):
    cdef pvq_direct_scan direct_scan = pvq_direct_scan_for(isa, codes.shape[1], k)
    cdef pvq_search search = checked_search(tables, 1, first_id, scores, ids)
    check_unary(search.rows // 2, k, codes.shape[1])
    if direct_scan == NULL:
        raise ValueError("these codes must be listed first")
    with nogil:
        direct_scan(&search, &codes[0, 0], codes.shape[0], codes.shape[1], k)


def prepare_queries(
    double[:, ::1] vectors, const double[::1] mean, const double[:, ::1] axes, int16_t[:, ::1] queries,
    float[::1] scales, *, bint root, int16_t max_component, double max_norm
):
    """Project and round `vectors`, which are overwritten, into `queries` and their `scales`."""
    cdef Py_ssize_t row, count = vectors.shape[0], dimensions = axes.shape[0], n = axes.shape[1]
    if vectors.shape[1] != dimensions or mean.shape[0] != dimensions:
        raise ValueError("the vectors, the mean and the axes must have the same dimensions")
    if queries.shape[0] != count or queries.shape[1] != n or scales.shape[0] != count:
        raise ValueError("there must be a query of N components and a scale for each vector")
    cdef pvq_projection projection = pvq_projection(
        dimensions=dimensions, n=n, root=root, mean=&mean[0], axes=&axes[0, 0],
        max_component=max_component, max_norm=max_norm,
    )
    cdef double *projected = <double *>malloc(n * sizeof(double))
    if projected == NULL:
        raise MemoryError()
    with nogil:
        for row in range(count):
            scales[row] = pvq_prepare_query(&projection, &vectors[row, 0], projected, &queries[row, 0])
    free(projected)


def pack_fast_codes(
    int k, uint16_t[:, ::1] pulses, float[::1] inverse_norms, Py_ssize_t first,
    const uint8_t[::1] bits, const int16_t[::1] minima, uint8_t[:, :, ::1] blocks
):
    """Write listed codes into `blocks`, from code `first` on."""
    cdef pvq_lists lists = checked_lists(pulses.shape[0], k, pulses, inverse_norms)
    cdef pvq_fast_codes fast = checked_fast_codes(k, bits, minima, blocks)
    if not 0 <= first <= blocks.shape[0] * PVQ_BLOCK_CODES - lists.count:
        raise ValueError("the codes lie beyond the blocks")
    with nogil:
        if pvq_largest_pulse(&lists) >= 2 * fast.n:
            raise ValueError("a pulse lies beyond the box")
        if pvq_pack_fast_codes(&lists, first, &fast):
            raise MemoryError()


def fast_scan(
    int isa, const int16_t[:, ::1] queries, int k, const uint8_t[:, ::1] codes, list_pulses,
    const uint8_t[::1] bits, const int16_t[::1] minima, const uint8_t[:, :, ::1] blocks,
    Py_ssize_t start, Py_ssize_t stop, int64_t first_id, float[:, ::1] scores, int64_t[:, ::1] ids
):
    """Search `codes[start:stop]`, and return how many were scored exactly. `codes[0]` has the id `first_id`.

    `list_pulses` takes the bytes of some codes, and gives their pulse lists. It is None for unary codes.
    """
    cdef const pvq_scanner *scanner = scanner_for(isa)
    cdef pvq_fast_codes fast = checked_fast_codes(k, bits, minima, blocks)
    cdef pvq_search search = checked_heaps(first_id, scores, ids)
    if queries.shape[0] != search.queries or queries.shape[1] != fast.n:
        raise ValueError("there must be a query of N components for each heap")
    if not 0 <= start <= stop <= min(codes.shape[0], blocks.shape[0] * PVQ_BLOCK_CODES):
        raise ValueError("the range lies beyond the codes")
    if codes.shape[1] > PVQ_MAX_CODE_BYTES:
        raise ValueError(f"a code cannot have {codes.shape[1]} bytes")
    search.tables = &queries[0, 0]

    cdef Lister lister = Lister(list_pulses, fast.n, codes.shape[1])
    cdef pvq_stored_codes stored = pvq_stored_codes(
        codes=&codes[0, 0], bytes=codes.shape[1], list=list_in_python, context=<void *>lister
    )
    if list_pulses is None:
        check_unary(fast.n, k, codes.shape[1])
        stored.list = NULL
    with nogil:
        scored = pvq_fast_scan(scanner, &search, &fast, &stored, start, stop)
    if scored == PVQ_LISTING_FAILED:
        raise lister.error
    if scored == PVQ_OUT_OF_MEMORY:
        raise MemoryError()
    return scored


cdef class Lister:
    """Enumerative codes are unpacked by another extension, so the fast scan reaches it through Python."""

    cdef object list_pulses, error
    cdef Py_ssize_t n, code_bytes

    def __cinit__(self, list_pulses, Py_ssize_t n, Py_ssize_t code_bytes):
        self.list_pulses, self.n, self.code_bytes = list_pulses, n, code_bytes

    cdef fill(self, const uint8_t *codes, const pvq_lists *lists):
        pulses, inverse_norms = self.list_pulses(codes[:lists.count * self.code_bytes])
        cdef pvq_lists given = checked_lists(lists.count, lists.k, pulses, inverse_norms)
        if pvq_largest_pulse(&given) >= 2 * self.n:
            raise ValueError("a pulse lies beyond the box")
        memcpy(lists.pulses, given.pulses, lists.count * lists.stride * sizeof(uint16_t))
        memcpy(lists.inverse_norms, given.inverse_norms, lists.count * sizeof(float))


cdef int list_in_python(void *lister, const uint8_t *codes, const pvq_lists *lists) noexcept with gil:
    try:
        (<Lister>lister).fill(codes, lists)
    except BaseException as error:  # Ctrl-C too, which must outlive the C frames
        (<Lister>lister).error = error
        return -1
    return 0


cdef pvq_fast_codes checked_fast_codes(
    int k, const uint8_t[::1] bits, const int16_t[::1] minima, const uint8_t[:, :, ::1] blocks
) except *:
    cdef Py_ssize_t i, total = 0, n = bits.shape[0], width = blocks.shape[1] - PVQ_EXTRA_ROWS
    if not 1 <= k <= 32767 or minima.shape[0] != n:
        raise ValueError("K must be from 1 to 32767, and each component must have a minimum")
    for i in range(n):
        if not 1 <= bits[i] <= 8 or not -(1 << bits[i]) < minima[i] <= 0:
            raise ValueError("each component must have 1 to 8 bits, and a range that holds 0")
        total += bits[i]
    if blocks.shape[2] != PVQ_BLOCK_CODES or not total <= 8 * width <= 8 * PVQ_MAX_FAST_BYTES:
        raise ValueError("the blocks do not fit the box")
    return pvq_fast_codes(
        n=n, k=k, bits=&bits[0], minima=&minima[0], width=width, blocks=<uint8_t *>&blocks[0, 0, 0]
    )


cdef check_unary(int64_t n, int64_t k, Py_ssize_t width):
    if n < 1 or k < 1 or width > PVQ_MAX_CODE_BYTES or n - 1 + 2 * k > 8 * width:
        raise ValueError(f"a unary code of P({n}, {k}) cannot have {width} bytes")


cdef pvq_search checked_search(
    const int16_t[:, :, ::1] tables, Py_ssize_t lanes, int64_t first_id,
    float[:, ::1] scores, int64_t[:, ::1] ids
) except *:
    cdef pvq_search search = checked_heaps(first_id, scores, ids)
    if tables.shape[2] != lanes or tables.shape[0] * lanes < search.queries:
        raise ValueError("tables must have shape (tiles, 2N, lanes), with a lane for each query")
    search.rows, search.tables = tables.shape[1], &tables[0, 0, 0]
    return search


cdef pvq_search checked_heaps(int64_t first_id, float[:, ::1] scores, int64_t[:, ::1] ids) except *:
    """A search that has no tables yet."""
    if ids.shape[0] != scores.shape[0] or ids.shape[1] != scores.shape[1]:
        raise ValueError("scores and ids must have one shape")
    return pvq_search(
        queries=scores.shape[0], rows=0, tables=NULL, first_id=first_id,
        top_k=scores.shape[1], scores=&scores[0, 0], ids=&ids[0, 0],
    )


cdef const pvq_scanner *scanner_for(int isa) except NULL:
    cdef const pvq_scanner *scanner = pvq_scanner_for(isa)
    if scanner == NULL:
        raise ValueError(f"this CPU cannot run instruction set {isa}")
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
