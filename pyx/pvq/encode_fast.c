/* A point of P(N, K) close to a vector: scale its magnitudes until, rounded, they sum to K.
 *
 * The scale is bisected a fixed number of times, with no branch on the data. A group of vectors takes each
 * step together, so that the CPU overlaps their work. The plain version is `rounded_point` in
 * pvqcv/core/_reference.py; the two agree bit for bit.
 */
#include <stdlib.h>
#include <string.h>

#include "simd/compiler.h"
#include "kernels.h"
#include "length.h"
#include "simd/isa.h"

enum { GROUP = 16 };
enum { BLOCK = 8 }; /* magnitudes are padded with zeros to whole blocks, so that counting has no tail */

typedef struct {
    const void *x;
    int is_float32;
    ptrdiff_t rows, n, blocks;
    int32_t k;
    float bias; /* added before rounding down */
    int32_t *pulses;
    double *gain;
    double *widened;   /* (n) a float32 row as doubles */
    float *magnitudes; /* (GROUP, blocks * BLOCK) of the unit vectors */
} batch;

/* For each vector, the scale `low` gives K - missing pulses and `high` gives at least K. */
typedef struct {
    float low[GROUP], high[GROUP];
    int32_t missing[GROUP];
} brackets;

PVQ_INLINE int32_t rounded(float magnitude, float scale, float bias)
{
    return (int32_t)(magnitude * scale + bias);
}

PVQ_INLINE int32_t count_pulses(const float *magnitudes, ptrdiff_t blocks, float scale, float bias)
{
    int32_t count = 0;
    for (ptrdiff_t i = 0; i < blocks * BLOCK; i++)
        count += rounded(magnitudes[i], scale, bias);
    return count;
}

PVQ_INLINE const double *read_row(const batch *b, ptrdiff_t row)
{
    if (!b->is_float32)
        return (const double *)b->x + row * b->n;
    const float *x = (const float *)b->x + row * b->n;
    for (ptrdiff_t i = 0; i < b->n; i++)
        b->widened[i] = x[i];
    return b->widened;
}

/* Split a row into gain, magnitudes and signs. The signs, 0 or -1, wait where the pulses will go. */
PVQ_INLINE void split_row(const batch *b, ptrdiff_t row, float *restrict magnitudes)
{
    const double *x = read_row(b, row);
    int32_t *restrict signs = b->pulses + row * b->n;
    pvq_length length = pvq_measure(x, b->n);
    b->gain[row] = length.scaled / length.scale;
    if (!pvq_has_direction(length)) {
        memset(magnitudes, 0, b->n * sizeof *magnitudes);
        memset(signs, 0, b->n * sizeof *signs);
        return;
    }
    double inverse = 1 / length.scaled;
    for (ptrdiff_t i = 0; i < b->n; i++) {
        float unit = (float)(x[i] * length.scale * inverse);
        magnitudes[i] = fabsf(unit);
        signs[i] = -(unit < 0);
    }
}

PVQ_INLINE void bisect_scales(const batch *b, int members, brackets *restrict found)
{
    const ptrdiff_t width = b->blocks * BLOCK;
    const int32_t k = b->k, bound = k + (int32_t)b->n; /* rounding loses less than one pulse a component */
    for (int m = 0; m < members; m++) {
        int32_t fixed_point_sum = count_pulses(b->magnitudes + m * width, b->blocks, 0x1p22f, 0);
        found->low[m] = 0;
        found->high[m] = fixed_point_sum ? bound * 0x1p22f / fixed_point_sum : 0;
        found->missing[m] = k;
    }
    for (int32_t steps = 4 * bound; steps > 0; steps >>= 1) { /* one for each bit of N + K, and two more */
        float middle[GROUP];
        int32_t count[GROUP] = {0};
        for (int m = 0; m < GROUP; m++)
            middle[m] = (found->low[m] + found->high[m]) * 0.5f;
        for (int m = 0; m < members; m++)
            count[m] = count_pulses(b->magnitudes + m * width, b->blocks, middle[m], b->bias);
        for (int m = 0; m < GROUP; m++) {
            int fits = count[m] <= k;
            float low = fits ? middle[m] : found->low[m], high = fits ? found->high[m] : middle[m];
            found->missing[m] = fits ? k - count[m] : found->missing[m];
            found->low[m] = low;
            found->high[m] = high;
        }
    }
}

PVQ_INLINE void write_pulses(const batch *b, const float *magnitudes, float low, float high, int32_t missing,
                             int32_t *restrict pulses)
{
    /* Components that round differently at the two scales are tied, or nearly. The first ones win. */
    ptrdiff_t i = 0;
    for (; missing > 0 && i < b->n; i++) {
        int32_t certain = rounded(magnitudes[i], low, b->bias);
        int32_t tied = rounded(magnitudes[i], high, b->bias) - certain;
        int32_t extra = tied < missing ? tied : missing;
        missing -= extra;
        pulses[i] = ((certain + extra) ^ pulses[i]) - pulses[i];
    }
    for (; i < b->n; i++)
        pulses[i] = (rounded(magnitudes[i], low, b->bias) ^ pulses[i]) - pulses[i];
}

PVQ_INLINE void encode_batch(batch b)
{
    const ptrdiff_t width = b.blocks * BLOCK;
    brackets found = {{0}, {0}, {0}};
    for (ptrdiff_t first = 0; first < b.rows; first += GROUP) {
        int members = b.rows - first < GROUP ? (int)(b.rows - first) : GROUP;
        for (int m = 0; m < members; m++)
            split_row(&b, first + m, b.magnitudes + m * width);
        bisect_scales(&b, members, &found);
        for (int m = 0; m < members; m++)
            write_pulses(&b, b.magnitudes + m * width, found.low[m], found.high[m], found.missing[m],
                         b.pulses + (first + m) * b.n);
    }
}

#ifdef PVQ_X86
PVQ_TARGET("avx2") static void encode_batch_avx2(batch b)
{
    encode_batch(b);
}
#endif

static void encode_batch_at(int isa, batch b)
{
#ifdef PVQ_X86
    if (isa >= PVQ_AVX2) {
        encode_batch_avx2(b);
        return;
    }
#endif
    encode_batch(b);
}

int pvq_encode_fast(int isa, const void *x, int is_float32, ptrdiff_t rows, ptrdiff_t n, int32_t k,
                    int32_t *pulses, double *gain)
{
    ptrdiff_t blocks = (n + BLOCK - 1) / BLOCK;
    /* Rounding up late favours the large components, as the closest point does when pulses are scarce. */
    float bias = (float)(0.5 - 0.25 * n / (2 * n + k));
    double *widened = calloc(n, sizeof *widened);
    float *magnitudes = calloc(GROUP * blocks * BLOCK, sizeof *magnitudes);
    int status = widened && magnitudes ? PVQ_OK : PVQ_NO_MEMORY;
    batch b = {x, is_float32, rows, n, blocks, k, bias, pulses, gain, widened, magnitudes};
    if (status == PVQ_OK)
        encode_batch_at(isa, b);
    free(widened);
    free(magnitudes);
    return status;
}
