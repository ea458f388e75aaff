/* Row kernels: the only code that differs between instruction sets.
 *
 * Unless a kernel says otherwise it works on whole vectors, so its buffers need ROW_SLACK spare
 * elements. Planar data has one row of `pitch` elements per bin. */
#ifndef HOG_ROWS_H
#define HOG_ROWS_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "simd/compiler.h"

enum { BINS = 9, BLOCK_BINS = 36, ROW_SLACK = 256, WIDEST_VECTOR = 64, CACHE_LINE = 64, WEIGHT_STEP = 4 };
enum { BATCH = 4, CHANNEL_STEP = 32, MAX_ACTIVATION = 4095, LOG_GAIN_LEVELS = 96 };
enum { COLOUR_FEATURES = 3, MAX_COLOUR_FEATURE = 127 };
enum { MAX_DENSE_ACTIVATION = 127, EMBEDDING_SHIFT = 5, QUAD = 4, QUAD_BYTES = QUAD * CHANNEL_STEP };

/* Asks for bytes `first` to `last` of a row. The rows of a tile lie too far apart for the CPU to guess them. */
PVQ_INLINE void prefetch_span(const uint8_t *row, ptrdiff_t first, ptrdiff_t last)
{
    for (ptrdiff_t at = first; at < last + CACHE_LINE; at += CACHE_LINE)
        PREFETCH(row, at);
}

/* Horizontal resampling: each group of 8 outputs mixes pairs out of 16 source bytes. */
typedef struct {
    int32_t *offsets;
    uint8_t *picks, *weights;
} ColumnTaps;

/* A row of PVQ blocks. Pulse j of block x is pulses[j * pitch + x]: its bin times `bin_step`. That is where its
 * row of weights starts, in units of WEIGHT_STEP, which leaves one instruction to find it. */
typedef struct {
    uint16_t *pulses;
    uint16_t *total, *energy, *scale; /* sum of the block's bins; sum of squared pulses; eq. 6's multiplier */
    uint16_t *step_high, *step_low;   /* pulses per unit of histogram, in Q24 */
    ptrdiff_t pitch;
    int bin_step;
} BlockRow;

typedef struct {
    int channels;
    /* BLOCK_BINS, LOG_GAIN_LEVELS and 4 * COLOUR_FEATURES rows */
    const int16_t *pulse_weights, *log_gain_weights, *colour_weights;
} Embedding;

typedef struct {
    int rows, columns, channels;
} Shape;

typedef struct {
    Shape in, out;
    int height, width, stride, padding, shift;
    const int16_t *weights; /* [out.channels / CHANNEL_STEP][height][width][in.channels / 2][CHANNEL_STEP][2] */
    const int32_t *biases;
} Layer;

/* A map of the dense network, channels last. */
typedef struct {
    uint8_t *origin;
    ptrdiff_t row_bytes, cell_bytes;
} Map;

typedef struct {
    int x, y;
} Cell;

static inline uint8_t *map_cell(Map map, int x, int y) { return map.origin + y * map.row_bytes + x * map.cell_bytes; }

/* A layer without multipliers is a head, and writes its 32-bit sums. */
typedef struct {
    Map in, skip, out;
    int outputs, size, stride, shift, skip_shift;
    const int8_t *weights; /* [outputs / CHANNEL_STEP][size][size][inputs / 4][CHANNEL_STEP][4] */
    const int32_t *biases, *skip_weights;
    const uint16_t *multipliers;
} DenseLayer;

typedef void (*ConvolveCells)(const DenseLayer *layer, const Cell *cells, int count);

/* Eight steps an octave of total + 32: a float's exponent and its first three fraction bits. */
static inline int log_gain_level(uint16_t total)
{
    const float value = (float)(total + 32);
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (int)(bits >> 20) - 8 * (127 + 5);
}

typedef struct {
    int vector_bytes;
    /* These two touch exactly `count` outputs, and so can work on callers' memory. */
    void (*grey)(const uint8_t *colour, int channels, int count, uint8_t *out);
    void (*halve)(const uint8_t *upper, const uint8_t *lower, int count, uint8_t *out);

    void (*resample_columns)(const uint8_t *source, const ColumnTaps *taps, int count, int16_t *out);
    void (*blend_rows)(const int16_t *upper, const int16_t *lower, int lower_weight, int count, int16_t *out);
    void (*project)(const int16_t *const rows[6], int count, uint16_t *out, ptrdiff_t pitch);
    void (*bin)(const uint16_t *projections, ptrdiff_t in_pitch, int count, uint16_t *out, ptrdiff_t pitch);
    void (*pool)(const uint16_t *const quarters[4], int count, uint16_t *scratch, uint16_t *out, ptrdiff_t pitch);
    void (*pair)(const uint16_t *quarters, ptrdiff_t in_pitch, int count, int stride, uint16_t *out, ptrdiff_t pitch);
    void (*encode)(const uint16_t *const bins[BLOCK_BINS], int count, int k, const BlockRow *out);
    void (*score)(const BlockRow *blocks, int count, int k, const int16_t *weights, int lanes, int window_rows,
                  int16_t *sums);
    void (*embed)(const BlockRow *blocks, const int16_t *const colours[4 * COLOUR_FEATURES], int count, int stride,
                  int k, const Embedding *embedding, int16_t *out);
    void (*convolve)(const Layer *layer, const int16_t *in, ptrdiff_t map_stride, int16_t *out, int32_t *results);
    void (*to_activations)(const int16_t *embedded, int count, uint8_t *out);
    ConvolveCells convolve_cells;
} RowKernels;

extern const RowKernels hog_portable, hog_neon, hog_sse4, hog_avx2, hog_avx512;
extern const ConvolveCells hog_neon_dot, hog_avx2_dot, hog_avx512_dot;

/* NULL if this CPU cannot run that instruction set. */
const RowKernels *hog_kernels(int isa);

#endif
