/* The dense network's 8-bit convolution. Reference: pvqcv/detection/dense/_network.py.
 *
 * Each 32-bit lane is an output channel, and takes four inputs at a step. With VEC_DOT4 that is one instruction.
 * Without, byte products are summed in 16 bits over a whole group of CHANNEL_STEP inputs, and only then widened.
 * Activations of 7 bits keep a pair of products from saturating, and the model's weights are checked so that a
 * group's sum fits. */
#include "detector/dense/requantise.h"

enum { TILE = 6 };

VEC_INLINE vec load_quad(const uint8_t *p)
{
    int32_t quad;
    memcpy(&quad, p, sizeof quad);
    return vec_set32(quad);
}

#ifdef VEC_DOT4
VEC_INLINE void add_group(vec sums[TILE][2], const uint8_t *const in[TILE], ptrdiff_t at, const int8_t *weights)
{
    ROLLED for (const ptrdiff_t end = at + CHANNEL_STEP; at < end; at += QUAD, weights += QUAD_BYTES) {
        const vec low = vec_load(weights), high = vec_load(weights + VEC_BYTES);
        UNROLLED for (int i = 0; i < TILE; i++) {
            const vec inputs = load_quad(in[i] + at);
            sums[i][0] = vec_add_dot4(sums[i][0], inputs, low);
            sums[i][1] = vec_add_dot4(sums[i][1], inputs, high);
        }
    }
}
#else
VEC_INLINE void add_group(vec sums[TILE][2], const uint8_t *const in[TILE], ptrdiff_t at, const int8_t *weights)
{
    vec partial[TILE][2];
    UNROLLED for (int quad = 0; quad < CHANNEL_STEP / QUAD; quad++, weights += QUAD_BYTES) {
        const vec low = vec_load(weights), high = vec_load(weights + VEC_BYTES);
        UNROLLED for (int i = 0; i < TILE; i++) {
            const vec inputs = load_quad(in[i] + at + QUAD * quad);
            partial[i][0] = quad ? vec_add16(partial[i][0], vec_dot8(inputs, low)) : vec_dot8(inputs, low);
            partial[i][1] = quad ? vec_add16(partial[i][1], vec_dot8(inputs, high)) : vec_dot8(inputs, high);
            VEC_PIN(partial[i][0]);
            VEC_PIN(partial[i][1]);
        }
    }
    UNROLLED for (int i = 0; i < TILE; i++)
        UNROLLED for (int v = 0; v < 2; v++)
            sums[i][v] = vec_add32(sums[i][v], vec_dot16(partial[i][v], vec_set16(1)));
}
#endif

VEC_KERNEL void convolve_cells(const DenseLayer *layer, const Cell *cells, int count)
{
    const DenseLayer l = *layer;
    const ptrdiff_t row_length = l.size * l.in.cell_bytes;
    for (int channel = 0; channel < l.outputs; channel += LANES16) {
        const int group = channel / CHANNEL_STEP * CHANNEL_STEP;
        for (int first = 0; first < count; first += TILE) {
            const int8_t *weights = l.weights + group * l.size * row_length + QUAD * (channel - group);
            const uint8_t *in[TILE];
            vec sums[TILE][2];
            UNROLLED for (int i = 0; i < TILE; i++) {
                const Cell cell = cells[first + i < count ? first + i : first];
                in[i] = map_cell(l.in, cell.x * l.stride - l.size / 2, cell.y * l.stride - l.size / 2);
                sums[i][0] = vec_load(l.biases + channel);
                sums[i][1] = vec_load(l.biases + channel + LANES32);
            }
            ROLLED for (int y = 0; y < l.size; y++)
                ROLLED for (ptrdiff_t x = 0; x < row_length; x += CHANNEL_STEP, weights += CHANNEL_STEP * CHANNEL_STEP)
                    add_group(sums, in, y * l.in.row_bytes + x, weights);
            UNROLLED for (int i = 0; i < TILE; i++)
                if (first + i < count)
                    finish_cell(&l, cells[first + i], channel, sums[i][0], sums[i][1]);
        }
    }
}
