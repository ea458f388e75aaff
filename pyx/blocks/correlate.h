/* Correlation on block codes (paper eq. 12 to 15), with one filter in each vector lane.
 *
 * A table holds, for one way in which the kernels overlap a block, a row of responses for each coefficient.
 * The plain version is `correlate` in pvqcv/compressed/_reference.py.
 */
#include "kernels.h"

enum { MAX_VECTORS = BLOCKS_MAX_FILTERS / FLOAT_LANES, LINE_FLOATS = CACHE_LINE / sizeof(float) };
#define EACH_VECTOR for (int v = 0, at = 0; v < vectors; v++, at += FLOAT_LANES)

/* Eq. 12 and 14: K - 1 additions or subtractions and one scaling for each PVQ vector, and the DC's row. */
FLOATS_INLINE void add_pvq_block(float *sums, const float *table, const uint16_t *pulses, const float *factors,
                                 const int32_t *counts, ptrdiff_t pvq_vectors, int vectors)
{
    const size_t lanes = vectors * FLOAT_LANES;
    floats dot[MAX_VECTORS];
    for (ptrdiff_t i = 0; i < pvq_vectors; i++) {
        const uint16_t *end = pulses + counts[i];
        const float *row = table + (*pulses >> 1) * lanes;
        EACH_VECTOR dot[v] = negate_if(load(row + at), *pulses & 1);
        while (++pulses < end) {
            row = table + (*pulses >> 1) * lanes;
            EACH_VECTOR dot[v] = add(dot[v], negate_if(load(row + at), *pulses & 1));
        }
        const floats alpha = repeat(factors[1 + i]), dc = repeat(factors[0]);
        EACH_VECTOR dot[v] = multiply(dot[v], alpha);
        if (i == 0)
            EACH_VECTOR dot[v] = add(dot[v], multiply(load(table + at), dc));
        EACH_VECTOR store(sums + at, add(load(sums + at), dot[v]));
    }
}

/* Eq. 13 with only the kept coefficients (section IX): a multiplication for each. */
FLOATS_INLINE void add_sparse_block(float *sums, const float *table, const uint16_t *pulses, const float *factors,
                                    ptrdiff_t count, int vectors)
{
    floats dot[MAX_VECTORS];
    EACH_VECTOR dot[v] = load(sums + at);
    for (ptrdiff_t i = 0; i < count; i++) {
        const float *row = table + (pulses[i] >> 1) * (size_t)(vectors * FLOAT_LANES);
        EACH_VECTOR dot[v] = add(dot[v], multiply(load(row + at), repeat(factors[i])));
    }
    EACH_VECTOR store(sums + at, dot[v]);
}

/* Eq. 15: add what one row of blocks, in one channel, gives to a row of responses. */
FLOATS_INLINE void add_block_row(blocks_correlate_job job, ptrdiff_t channel, ptrdiff_t block_row,
                                 ptrdiff_t row_pattern, float *sums, const float *destination, int vectors)
{
    const ptrdiff_t lanes = vectors * FLOAT_LANES, table_size = job.samples * lanes;
    const ptrdiff_t first = (channel * job.block_rows + block_row) * job.block_columns;
    const float *tables = job.tables + (row_pattern * job.column_patterns * job.channels + channel) * table_size;
    const blocks_column_term *const end = job.column_terms + job.column_term_count;
    for (const blocks_column_term *term = job.column_terms; term < end; term++) {
        float *sum = sums + term->column * lanes;
        const uint16_t *pulses = job.pulses + (first + term->block_column) * job.pulse_pitch;
        const float *factors = job.factors + (first + term->block_column) * job.factor_pitch;
        const float *table = tables + term->pattern * (job.channels * table_size);
        /* Fetching the responses' memory among the additions hides its delay. Neighbours share a line. */
        for (ptrdiff_t f = (size_t)term->column % LINE_FLOATS; destination && f < job.filters; f += LINE_FLOATS)
            prefetch(destination + f * job.filter_pitch + term->column);
        if (job.counts)
            add_pvq_block(sum, table, pulses, factors, job.counts + channel * job.vectors, job.vectors, vectors);
        else
            add_sparse_block(sum, table, pulses, factors, job.pulse_pitch, vectors);
    }
}

/* Turn (columns, lanes) sums into a row of each filter's plane. */
FLOATS_INLINE void write_row(blocks_correlate_job job, const float *sums, float *responses)
{
    const ptrdiff_t whole = job.columns - job.columns % FLOAT_LANES;
    for (ptrdiff_t first = 0; first < job.filters; first += FLOAT_LANES) {
        const ptrdiff_t count = job.filters - first < FLOAT_LANES ? job.filters - first : FLOAT_LANES;
        float *planes = responses + first * job.filter_pitch;
        for (ptrdiff_t x = 0; x < whole; x += FLOAT_LANES) {
            floats transposed[FLOAT_LANES];
            load_transposed(sums + x * job.lanes + first, job.lanes, transposed);
            for (int f = 0; f < FLOAT_LANES; f++)
                if (f < count)
                    store(planes + f * job.filter_pitch + x, transposed[f]);
        }
        for (ptrdiff_t f = 0; f < count; f++)
            for (ptrdiff_t x = whole; x < job.columns; x++)
                planes[f * job.filter_pitch + x] = sums[x * job.lanes + first + f];
    }
}

FLOATS_INLINE void correlate_vectors(blocks_correlate_job job, float *sums, int vectors)
{
    job.lanes = vectors * FLOAT_LANES;
    for (ptrdiff_t row = 0; row < job.rows; row++) {
        for (ptrdiff_t x = 0; x < job.columns; x++)
            EACH_VECTOR store(sums + x * job.lanes + at, load(job.bias + at));
        const blocks_row_term *term = job.row_terms + row * job.terms_per_row;
        float *responses = job.responses + row * job.row_pitch;
        for (ptrdiff_t i = 0; i < job.terms_per_row; i++, term++)
            for (ptrdiff_t channel = 0; term->pattern >= 0 && channel < job.channels; channel++)
                add_block_row(job, channel, term->block_row, term->pattern, sums,
                              i || channel ? NULL : responses, vectors);
        write_row(job, sums, responses);
    }
}

FLOATS_INLINE void correlate(const blocks_correlate_job *job, float *sums)
{
    switch (job->lanes / FLOAT_LANES) { /* a constant count keeps the dot products in registers */
    case 1: correlate_vectors(*job, sums, 1); break;
    case 2: correlate_vectors(*job, sums, 2); break;
    case 4: correlate_vectors(*job, sums, 4); break;
    default: correlate_vectors(*job, sums, MAX_VECTORS);
    }
}
