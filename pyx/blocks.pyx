# cython: boundscheck=False, wraparound=False, show_performance_hints=False
"""Block transforms, codes and correlation. Each checks its arrays, then fills the last without the GIL."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memset


cdef extern from "simd/isa.h":
    int pvq_isa_supported(int isa)


cdef extern from "blocks/kernels.h" nogil:
    enum:
        BLOCKS_MAX_SAMPLES
        BLOCKS_MAX_PULSES

    ctypedef struct blocks_transform_job:
        const void *pixels
        int is_uint8
        ptrdiff_t height, width
        int block_height, block_width
        const float *vertical
        const float *horizontal
        float *coefficients

    ctypedef struct blocks_encode_job:
        const float *coefficients
        ptrdiff_t blocks
        const int32_t *positions
        int n, k
        uint16_t *pulses
        ptrdiff_t pulse_pitch
        float *gain
        int32_t *energy

    ctypedef struct blocks_row_term:
        pass

    ctypedef struct blocks_column_term:
        pass

    ctypedef struct blocks_correlate_job:
        ptrdiff_t channels, block_rows, block_columns, pulse_pitch, factor_pitch, vectors
        const uint16_t *pulses
        const float *factors
        const int32_t *counts
        ptrdiff_t column_patterns, samples, lanes
        const float *tables
        const float *bias
        ptrdiff_t terms_per_row, column_term_count
        const blocks_row_term *row_terms
        const blocks_column_term *column_terms
        ptrdiff_t filters, rows, columns, filter_pitch, row_pitch
        float *responses

    int blocks_transform(int isa, const blocks_transform_job *job)
    int blocks_encode(int isa, const blocks_encode_job *job)
    int blocks_correlate(int isa, const blocks_correlate_job *job)


ctypedef fused pixel:
    uint8_t
    float

MAX_SAMPLES = BLOCKS_MAX_SAMPLES
MAX_PULSES = BLOCKS_MAX_PULSES
TABLE_WIDTHS = (8, 16, 32, 64)


cdef int require(bint condition, str what) except -1:
    if not condition:
        raise ValueError(f"bad {what}")
    return 0


cdef int finish(int status) except -1:
    if status:
        raise MemoryError()
    return 0


cdef bint within(const int32_t[:] values, ptrdiff_t low, ptrdiff_t end) noexcept:
    cdef ptrdiff_t i
    for i in range(values.shape[0]):
        if not low <= values[i] < end:
            return False
    return True


cdef ptrdiff_t max_position(const uint16_t *pulses, ptrdiff_t count) noexcept nogil:
    """The highest position that any pulse names."""
    cdef uint16_t highest = 0
    cdef ptrdiff_t i
    for i in range(count):
        highest = max(highest, pulses[i])
    return highest >> 1


def transform(
    int isa, const pixel[:, ::1] pixels, const float[:, ::1] vertical, const float[:, ::1] horizontal,
    float[:, ::1] coefficients
):
    cdef ptrdiff_t height = vertical.shape[0], width = horizontal.shape[0]
    require(pvq_isa_supported(isa), "instruction set")
    require(vertical.shape[1] == height and horizontal.shape[1] == width, "matrices")
    require(0 < height * width <= BLOCKS_MAX_SAMPLES, "block")
    cdef ptrdiff_t rows = (pixels.shape[0] + height - 1) // height
    cdef ptrdiff_t columns = (pixels.shape[1] + width - 1) // width
    require(coefficients.shape[0] == height * width and coefficients.shape[1] == rows * columns, "output")
    cdef blocks_transform_job job = blocks_transform_job(
        pixels=&pixels[0, 0], is_uint8=sizeof(pixel) == 1, height=pixels.shape[0], width=pixels.shape[1],
        block_height=height, block_width=width, vertical=&vertical[0, 0], horizontal=&horizontal[0, 0],
        coefficients=&coefficients[0, 0],
    )
    with nogil:
        status = blocks_transform(isa, &job)
    finish(status)


def encode(
    int isa, const float[:, ::1] coefficients, const int32_t[::1] positions, ptrdiff_t first, int k,
    uint16_t[:, ::1] pulses, float[::1] gain, int32_t[::1] energy
):
    """Encode the vector at `positions` of each block into `pulses[:, first : first + k]`."""
    cdef ptrdiff_t blocks = coefficients.shape[1]
    require(pvq_isa_supported(isa), "instruction set")
    require(0 < positions.shape[0] <= coefficients.shape[0] <= BLOCKS_MAX_SAMPLES, "vector size")
    require(within(positions, 0, coefficients.shape[0]), "positions")
    require(0 < k <= BLOCKS_MAX_PULSES and 0 <= first <= pulses.shape[1] - k, "pulse range")
    require(pulses.shape[0] == gain.shape[0] == energy.shape[0] == blocks, "output")
    cdef blocks_encode_job job = blocks_encode_job(
        coefficients=&coefficients[0, 0], blocks=blocks, positions=&positions[0], n=positions.shape[0], k=k,
        pulses=&pulses[0, first], pulse_pitch=pulses.shape[1], gain=&gain[0], energy=&energy[0],
    )
    with nogil:
        status = blocks_encode(isa, &job)
    finish(status)


def count_pulses(
    const uint16_t[:, ::1] pulses, ptrdiff_t first, ptrdiff_t k, const int32_t[::1] component_at,
    int32_t[:, ::1] points
):
    """Count `pulses[:, first : first + k]` into points. `component_at` maps a position to a column."""
    cdef ptrdiff_t row, j
    require(0 < k and 0 <= first <= pulses.shape[1] - k, "pulse range")
    require(max_position(&pulses[0, 0], pulses.shape[0] * pulses.shape[1]) < component_at.shape[0], "pulses")
    require(points.shape[0] == pulses.shape[0] and within(component_at, 0, points.shape[1]), "output")
    with nogil:
        for row in range(pulses.shape[0]):
            memset(&points[row, 0], 0, points.shape[1] * sizeof(int32_t))
            for j in range(first, first + k):
                points[row, component_at[pulses[row, j] >> 1]] += 1 - 2 * (pulses[row, j] & 1)


def index(
    const uint16_t[:, ::1] pulses, ptrdiff_t first, const int32_t[::1] component_at,
    const uint64_t[:, :, ::1] terms, uint64_t[::1] indices
):
    """Sum `terms[j, component]` over each list: its first entry, and its second at a new negative pulse."""
    cdef ptrdiff_t row, j, k = terms.shape[0]
    cdef uint64_t total, pulse, previous
    cdef const uint64_t *term
    require(0 < k and 0 <= first <= pulses.shape[1] - k, "pulse range")
    require(max_position(&pulses[0, 0], pulses.shape[0] * pulses.shape[1]) < component_at.shape[0], "pulses")
    require(terms.shape[2] == 2 and within(component_at, 0, terms.shape[1]), "terms")
    require(indices.shape[0] == pulses.shape[0], "output")
    with nogil:
        for row in range(pulses.shape[0]):
            total = previous = 0
            for j in range(k):
                pulse = pulses[row, first + j]
                term = &terms[j, component_at[pulse >> 1], 0]
                total += term[0] + term[1] * (pulse & (pulse != previous))
                previous = pulse
            indices[row] = total


cdef int check_counts(const int32_t[:, ::1] counts, blocks_correlate_job *job) except -1:
    cdef ptrdiff_t channel, i, total
    require(counts.shape[0] == job.channels and counts.shape[1] == job.factor_pitch - 1, "counts")
    for channel in range(job.channels):
        total = 0
        for i in range(counts.shape[1]):
            total += counts[channel, i]
            require(counts[channel, i] > 0 and total <= job.pulse_pitch, "counts")
    return 0


def correlate(
    int isa, const uint16_t[:, :, :, ::1] pulses, const float[:, :, :, ::1] factors,
    const int32_t[:, ::1] counts, const float[:, :, :, :, ::1] tables, const float[::1] bias,
    const int32_t[:, :, ::1] row_terms, const int32_t[:, ::1] column_terms, float[:, :, :] responses
):
    """Fill a box of responses. blocks/kernels.h describes the arrays."""
    cdef blocks_correlate_job job
    cdef ptrdiff_t i, size = sizeof(float)
    require(pvq_isa_supported(isa), "instruction set")

    job.channels, job.block_rows, job.block_columns = pulses.shape[0], pulses.shape[1], pulses.shape[2]
    job.pulses, job.pulse_pitch = &pulses[0, 0, 0, 0], pulses.shape[3]
    job.factors, job.factor_pitch = &factors[0, 0, 0, 0], factors.shape[3]
    for i in range(3):
        require(factors.shape[i] == pulses.shape[i], "factors")
    if counts is None:
        require(job.factor_pitch == job.pulse_pitch, "factors")
        job.counts, job.vectors = NULL, 0
    else:
        check_counts(counts, &job)
        job.counts, job.vectors = &counts[0, 0], counts.shape[1]

    job.column_patterns, job.samples, job.lanes = tables.shape[1], tables.shape[3], tables.shape[4]
    job.tables, job.bias = &tables[0, 0, 0, 0, 0], &bias[0]
    require(tables.shape[2] == job.channels and job.lanes in TABLE_WIDTHS, "tables")
    require(bias.shape[0] == job.lanes, "bias")
    i = job.channels * job.block_rows * job.block_columns * job.pulse_pitch
    require(max_position(job.pulses, i) < job.samples, "pulses")

    job.filters, job.rows, job.columns = responses.shape[0], responses.shape[1], responses.shape[2]
    job.filter_pitch, job.row_pitch = responses.strides[0] // size, responses.strides[1] // size
    job.responses = &responses[0, 0, 0]
    require(job.filters <= job.lanes and (responses.strides[2] == size or job.columns == 1), "output")
    require(responses.strides[0] % size == 0 and responses.strides[1] % size == 0, "output")

    job.row_terms, job.terms_per_row = <const blocks_row_term *>&row_terms[0, 0, 0], row_terms.shape[1]
    job.column_terms = <const blocks_column_term *>&column_terms[0, 0]
    job.column_term_count = column_terms.shape[0]
    require(row_terms.shape[0] == job.rows and row_terms.shape[2] == 2, "row terms")
    for i in range(job.terms_per_row):
        require(within(row_terms[:, i, 0], 0, job.block_rows), "row terms")
        require(within(row_terms[:, i, 1], -1, tables.shape[0]), "row terms")
    require(column_terms.shape[1] == 3, "column terms")
    require(within(column_terms[:, 0], 0, job.columns), "column terms")
    require(within(column_terms[:, 1], 0, job.block_columns), "column terms")
    require(within(column_terms[:, 2], 0, job.column_patterns), "column terms")

    with nogil:
        status = blocks_correlate(isa, &job)
    finish(status)
