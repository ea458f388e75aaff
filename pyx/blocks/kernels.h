/* Kernels on transformed blocks. Arrays are C-contiguous; blocks.pyx checks their shapes and indices.
 *
 * A block's code is a list of pulses. A pulse is 2 * (its coefficient's position in the block) + (1 if negative).
 */
#ifndef BLOCKS_KERNELS_H
#define BLOCKS_KERNELS_H

#include <stddef.h>
#include <stdint.h>

enum { BLOCKS_MAX_SAMPLES = 1024, BLOCKS_MAX_PULSES = 4096 };
enum { BLOCKS_LANES = 8, BLOCKS_MAX_FILTERS = 64 }; /* filters in a vector, and in one set of tables */
enum { BLOCKS_GROUP = 32 };                          /* blocks transformed or encoded together */
enum { CACHE_LINE = 64 };

/* Each function returns 0, or -1 if it ran out of memory. */

typedef struct {
    const void *pixels; /* (height, width) */
    int is_uint8;       /* or else float32 */
    ptrdiff_t height, width;
    int block_height, block_width;
    const float *vertical, *horizontal; /* the square matrices that transform a block's columns and rows */
    float *coefficients;        /* (block_height * block_width, blocks) */
} blocks_transform_job;

int blocks_transform(int isa, const blocks_transform_job *job);

typedef struct {
    const float *coefficients; /* (samples, blocks) */
    ptrdiff_t blocks;
    const int32_t *positions; /* (n) ascending: the coefficients that form the vector */
    int n, k;
    uint16_t *pulses; /* k for each block, pulse_pitch apart */
    ptrdiff_t pulse_pitch;
    float *gain;     /* (blocks) */
    int32_t *energy; /* (blocks) the squared norm of the point */
} blocks_encode_job;

int blocks_encode(int isa, const blocks_encode_job *job);

/* The two halves of a term of eq. 15: which block it reads, and how the kernel overlaps that block. */
typedef struct {
    int32_t block_row, pattern; /* the pattern is -1 for no term */
} blocks_row_term;

typedef struct {
    int32_t column, block_column, pattern;
} blocks_column_term;

typedef struct {
    ptrdiff_t channels, block_rows, block_columns, pulse_pitch, factor_pitch, vectors;
    const uint16_t *pulses; /* (channels, block_rows, block_columns, pulse_pitch) */
    const float *factors;   /* likewise: the DC, then each vector's gain / norm */
    const int32_t *counts;  /* (channels, vectors) pulses in each. If NULL, each pulse has its own factor. */

    ptrdiff_t column_patterns, samples, lanes;
    const float *tables; /* (row patterns, column_patterns, channels, samples, lanes) */
    const float *bias;   /* (lanes) */

    ptrdiff_t terms_per_row, column_term_count;
    const blocks_row_term *row_terms;       /* (rows, terms_per_row) */
    const blocks_column_term *column_terms; /* (column_term_count) */

    ptrdiff_t filters, rows, columns, filter_pitch, row_pitch;
    float *responses; /* (filters, rows, columns) with those pitches */
} blocks_correlate_job;

int blocks_correlate(int isa, const blocks_correlate_job *job);

void blocks_transform_avx2(const blocks_transform_job *job, void *scratch);
void blocks_encode_avx2(const blocks_encode_job *job, void *scratch);
void blocks_correlate_avx2(const blocks_correlate_job *job, void *scratch);
void blocks_correlate_avx512(const blocks_correlate_job *job, void *scratch); /* for 16 lanes or more */

#endif
