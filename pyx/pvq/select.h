/* Picking the largest few of many values, in expected linear time. */
#ifndef PVQ_SELECT_H
#define PVQ_SELECT_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* The chosen values are all those above `value`, and the first `ties` that equal it. */
typedef struct {
    double value;
    ptrdiff_t ties;
} pvq_cutoff;

/* Quickselect, for 1 <= rank <= count. `scratch` holds 2 * count values. */
static inline pvq_cutoff pvq_find_cutoff(const double *values, ptrdiff_t count, ptrdiff_t rank,
                                         double *scratch)
{
    double *pool = scratch, *spare = scratch + count;
    uint64_t random = 0;
    memcpy(pool, values, count * sizeof *pool);
    for (;;) {
        /* Scattered pivots keep sorted input linear. The result does not depend on them. */
        random = random * 6364136223846793005u + 1442695040888963407u;
        double pivot = pool[(random >> 32) * (uint32_t)count >> 32];
        ptrdiff_t above = 0, below = 0;
        for (ptrdiff_t i = 0; i < count; i++) { /* stores to both sides, as a branch would mispredict */
            double value = pool[i];
            pool[above] = spare[below] = value;
            above += value > pivot;
            below += value < pivot;
        }
        if (rank <= above) {
            count = above;
        } else if (rank <= count - below) {
            return (pvq_cutoff){pivot, rank - above};
        } else {
            double *emptied = pool;
            pool = spare;
            spare = emptied;
            rank -= count - below;
            count = below;
        }
    }
}

/* Call once for each value, in order. */
static inline int pvq_is_chosen(pvq_cutoff *cutoff, double value)
{
    int wins_tie = (value == cutoff->value) & (cutoff->ties > 0);
    cutoff->ties -= wins_tie;
    return (value > cutoff->value) | wins_tie;
}

#endif
