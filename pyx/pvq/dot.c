/* Dot products by additions (paper eq. 3 and 4, arranged as in fig. 4b).
 *
 * A point becomes a list of K rows of the addend table, a row appearing once for each pulse. Their sum is
 * multiplied by 1 / |y|, from a look-up table, and by the gain. The plain version is `dot_by_additions` in
 * pvqcv/core/_reference.py; the two agree bit for bit.
 */
#include <math.h>
#include <stdlib.h>

#include "simd/compiler.h"
#include "kernels.h"
#include "simd/isa.h"

enum { WIDE_TILE = 32, NARROW_TILE = 8 }; /* columns whose sums stay in registers together */
enum { SHORT_RUN = 4 };                   /* list entries written at once, needed or not, to spare a branch */

typedef struct {
    ptrdiff_t *occupied; /* (n) components that have pulses */
    ptrdiff_t *offsets;  /* (k + SHORT_RUN) where each pulse's row starts in the addend table */
} pulse_list;

/* Returns y.y, which is 0 for a null vector, or -1 if the pulses do not sum to K. */
PVQ_INLINE int64_t list_pulses(const pvq_dot_job *job, const int32_t *pulses, pulse_list list)
{
    const ptrdiff_t n = job->n, columns = job->columns;
    ptrdiff_t occupied = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        list.occupied[occupied] = i;
        occupied += pulses[i] != 0;
    }

    int64_t listed = 0, energy = 0;
    for (ptrdiff_t j = 0; j < occupied; j++) {
        ptrdiff_t i = list.occupied[j];
        int64_t value = pulses[i], repeats = llabs(value);
        ptrdiff_t offset = (i + (value < 0) * n) * columns;
        if (listed + repeats > job->k)
            return -1;
        for (int r = 0; r < SHORT_RUN; r++)
            list.offsets[listed + r] = offset;
        for (int64_t r = SHORT_RUN; r < repeats; r++)
            list.offsets[listed + r] = offset;
        listed += repeats;
        energy += repeats * repeats;
    }
    return listed == job->k || listed == 0 ? energy : -1;
}

#define DEFINE_ADD_TILE(name, type)                                                                       \
    PVQ_INLINE void name(const type *addends, const ptrdiff_t *offsets, int32_t k, int width,             \
                         double inverse_norm, double gain, double *restrict products)                     \
    {                                                                                                     \
        type sums[WIDE_TILE];                                                                             \
        for (int c = 0; c < width; c++)                                                                   \
            sums[c] = addends[offsets[0] + c];                                                            \
        for (int32_t pulse = 1; pulse < k; pulse++)                                                       \
            for (int c = 0; c < width; c++)                                                               \
                sums[c] += addends[offsets[pulse] + c];                                                   \
        for (int c = 0; c < width; c++)                                                                   \
            products[c] = sums[c] * inverse_norm * gain;                                                  \
    }

DEFINE_ADD_TILE(add_tile_int32, int32_t)
DEFINE_ADD_TILE(add_tile_double, double)

/* Fills as many tiles of `width` columns as fit from `column` on, and returns the first column left. */
PVQ_INLINE ptrdiff_t add_tiles(const pvq_dot_job *job, const ptrdiff_t *offsets, ptrdiff_t column, int width,
                               double inverse_norm, double gain, double *products)
{
    for (; column + width <= job->columns; column += width) {
        if (job->is_int32)
            add_tile_int32((const int32_t *)job->addends + column, offsets, job->k, width, inverse_norm, gain,
                           products + column);
        else
            add_tile_double((const double *)job->addends + column, offsets, job->k, width, inverse_norm, gain,
                            products + column);
    }
    return column;
}

PVQ_INLINE int dot_rows(const pvq_dot_job *job, pulse_list list)
{
    for (ptrdiff_t row = 0; row < job->rows; row++) {
        double *products = job->products + row * job->columns;
        int64_t energy = list_pulses(job, job->pulses + row * job->n, list);
        if (energy < 0)
            return PVQ_OFF_PYRAMID;
        if (energy == 0) {
            for (ptrdiff_t column = 0; column < job->columns; column++)
                products[column] = 0;
            continue;
        }
        double inverse_norm = energy < job->table_size
            ? job->inverse_norms[energy]
            : 1 / sqrt((double)energy);
        double gain = job->gain[row];
        ptrdiff_t column = add_tiles(job, list.offsets, 0, WIDE_TILE, inverse_norm, gain, products);
        column = add_tiles(job, list.offsets, column, NARROW_TILE, inverse_norm, gain, products);
        add_tiles(job, list.offsets, column, 1, inverse_norm, gain, products);
    }
    return PVQ_OK;
}

#ifdef PVQ_X86
PVQ_TARGET("avx2") static int dot_rows_avx2(const pvq_dot_job *job, pulse_list list)
{
    return dot_rows(job, list);
}
#endif

static int dot_rows_at(int isa, const pvq_dot_job *job, pulse_list list)
{
#ifdef PVQ_X86
    if (isa >= PVQ_AVX2)
        return dot_rows_avx2(job, list);
#endif
    return dot_rows(job, list);
}

int pvq_dot(int isa, const pvq_dot_job *job)
{
    ptrdiff_t *memory = calloc((size_t)job->n + job->k + SHORT_RUN, sizeof *memory);
    if (!memory)
        return PVQ_NO_MEMORY;
    int status = dot_rows_at(isa, job, (pulse_list){memory, memory + job->n});
    free(memory);
    return status;
}
