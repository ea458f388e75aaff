/* The dense network's convolution in plain C, as dot products of 16-bit arrays: the one form of multiply-add that
 * every compiler vectorises. Reference: pvqcv/detection/dense/_network.py. */
#include "detector/dense/requantise.h"

enum { PLAIN_CELLS = 96, PLAIN_TAPS = 288, PLAIN_OUTPUTS = 4 };

typedef int16_t Taps[PLAIN_TAPS];

/* From quads, as they are stored, to a row for each output. */
VEC_INLINE void widen_weights(const int8_t *restrict weights, int taps, Taps *restrict rows)
{
    for (int tap = 0; tap < taps; tap += QUAD, weights += QUAD_BYTES) {
        int16_t wide[QUAD_BYTES];
        for (int i = 0; i < QUAD_BYTES; i++)
            wide[i] = weights[i];
        for (int output = 0; output < CHANNEL_STEP; output++)
            memcpy(rows[output] + tap, wide + QUAD * output, QUAD * sizeof *wide);
    }
}

VEC_INLINE void widen_inputs(const uint8_t *restrict in, int taps, int16_t *restrict out)
{
    for (int tap = 0; tap < taps; tap++)
        out[tap] = in[tap];
}

/* Two cells and four outputs at once, so that each load serves several products. */
VEC_INLINE void add_dot_products(const int16_t *a, const int16_t *b, Taps *w, int taps, int32_t *a_sums, int32_t *b_sums)
{
    int32_t a0 = 0, a1 = 0, a2 = 0, a3 = 0, b0 = 0, b1 = 0, b2 = 0, b3 = 0;
    for (int i = 0; i < taps; i++) {
        a0 += a[i] * w[0][i], a1 += a[i] * w[1][i], a2 += a[i] * w[2][i], a3 += a[i] * w[3][i];
        b0 += b[i] * w[0][i], b1 += b[i] * w[1][i], b2 += b[i] * w[2][i], b3 += b[i] * w[3][i];
    }
    a_sums[0] += a0, a_sums[1] += a1, a_sums[2] += a2, a_sums[3] += a3;
    b_sums[0] += b0, b_sums[1] += b1, b_sums[2] += b2, b_sums[3] += b3;
}

/* Adds `taps` inputs, from `offset` bytes into each cell's window, to the sums of a group of outputs. */
VEC_KERNEL void add_taps(const DenseLayer *l, const Cell *cells, int count, ptrdiff_t offset, const int8_t *weights,
                         int taps, int32_t sums[][CHANNEL_STEP])
{
    Taps rows[CHANNEL_STEP], in[2];
    taps &= -CHANNEL_STEP; /* as it is already: this spares the vector loops a tail */
    widen_weights(weights, taps, rows);
    for (int first = 0; first < count; first += 2) {
        for (int i = 0; i < 2; i++) {
            const Cell cell = cells[first + i < count ? first + i : first];
            const uint8_t *window = map_cell(l->in, cell.x * l->stride - l->size / 2, cell.y * l->stride - l->size / 2);
            widen_inputs(window + offset, taps, in[i]);
        }
        for (int output = 0; output < CHANNEL_STEP; output += PLAIN_OUTPUTS)
            add_dot_products(in[0], in[1], rows + output, taps, sums[first] + output, sums[first + 1] + output);
    }
}

VEC_KERNEL void convolve_cells(const DenseLayer *l, const Cell *cells, int count)
{
    const ptrdiff_t row_length = l->size * l->in.cell_bytes;
    int32_t sums[PLAIN_CELLS][CHANNEL_STEP];
    for (; count > 0; cells += PLAIN_CELLS, count -= PLAIN_CELLS) {
        const int batch = count < PLAIN_CELLS ? count : PLAIN_CELLS;
        for (int group = 0; group < l->outputs; group += CHANNEL_STEP) {
            for (int i = 0; i < batch + batch % 2; i++)
                memcpy(sums[i], l->biases + group, sizeof sums[i]);
            for (int y = 0; y < l->size; y++)
                for (ptrdiff_t x = 0; x < row_length; x += PLAIN_TAPS)
                    add_taps(l, cells, batch, y * l->in.row_bytes + x,
                             l->weights + group * l->size * row_length + (y * row_length + x) * CHANNEL_STEP,
                             row_length - x < PLAIN_TAPS ? (int)(row_length - x) : PLAIN_TAPS, sums);
            for (int i = 0; i < batch; i++)
                for (int channel = 0; channel < CHANNEL_STEP; channel += LANES16)
                    finish_cell(l, cells[i], group + channel, vec_load(sums[i] + channel),
                                vec_load(sums[i] + channel + LANES32));
        }
    }
}
