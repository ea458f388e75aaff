/* Eq. 20 for a tile of queries at once. Each lane of a vector is one query, and each pulse adds one row of
 * the tile's table, which stays in the first-level cache. Included once for each instruction set,
 * after its filter_codes. */
#include <string.h>

#include "lanes.h"
#include "search.h"

enum { LANES = PVQ_TILE_VECTORS * VEC_LANES };

/* Scores lie within +-16,000, so the difference from a threshold always fits 16 bits. */
enum { MIN_THRESHOLD = -16383, MAX_THRESHOLD = 16383 };

/* The vector test's 16-bit scores are within 1.5 of the true ones, and it must miss no candidate. */
static inline int16_t threshold_below(float worst)
{
    if (!(worst > MIN_THRESHOLD + 3))
        return MIN_THRESHOLD;
    return worst < MAX_THRESHOLD ? (int16_t)((int)worst - 3) : MAX_THRESHOLD;
}

VEC_KERNEL void scan_tile(const pvq_search *search, const pvq_lists *lists, ptrdiff_t first_query)
{
    /* Read back from memory, or GCC keeps the two terms apart and adds them again for every pulse. */
    const int16_t *volatile table_start = search->tables + first_query * search->rows;
    const int16_t *table = table_start;
    const ptrdiff_t k = lists->k, top_k = search->top_k;
    const ptrdiff_t used = search->queries - first_query < LANES ? search->queries - first_query : LANES;
    const float *worst = search->scores + first_query * top_k;
    int16_t thresholds[LANES];
    for (ptrdiff_t lane = 0; lane < LANES; lane++)
        thresholds[lane] = lane < used ? threshold_below(worst[lane * top_k]) : MAX_THRESHOLD;

    for (ptrdiff_t code = 0; code < lists->count; code++) {
        const uint16_t *pulses = lists->pulses + code * lists->stride;
        vec sums[PVQ_TILE_VECTORS], margins[PVQ_TILE_VECTORS];
        for (int v = 0; v < PVQ_TILE_VECTORS; v++)
            sums[v] = vec_set16(0);
        UNROLLED_BY(4) for (ptrdiff_t pulse = 0; pulse < k; pulse++) {
            const int16_t *row = table + (size_t)pulses[pulse] * LANES;
            for (int v = 0; v < PVQ_TILE_VECTORS; v++)
                sums[v] = vec_add16(sums[v], vec_load(row + v * VEC_LANES));
        }

        const float inverse_norm = lists->inverse_norms[code];
        const vec factor = vec_set16(inverse_norm < 0.99997f ? (int)(inverse_norm * 32768 + 0.5f) : 32767);
        vec max_margin = vec_set16(0);
        for (int v = 0; v < PVQ_TILE_VECTORS; v++) {
            margins[v] = vec_sub16(vec_mul_q15(sums[v], factor), vec_load(thresholds + v * VEC_LANES));
            max_margin = vec_max16(max_margin, margins[v]);
        }
        if (!any_positive(max_margin))
            continue;

        for (int v = 0; v < PVQ_TILE_VECTORS; v++) {
            if (!any_positive(margins[v]))
                continue;
            int16_t sum[VEC_LANES], margin[VEC_LANES];
            vec_store(sum, sums[v]);
            vec_store(margin, margins[v]);
            for (ptrdiff_t i = 0, lane = v * VEC_LANES; i < VEC_LANES && lane < used; i++, lane++) {
                if (margin[i] <= 0)
                    continue;
                const float score = sum[i] * inverse_norm;
                if (score > worst[lane * top_k]) {
                    pvq_heap_replace(search, first_query + lane, score, search->first_id + code);
                    thresholds[lane] = threshold_below(worst[lane * top_k]);
                }
            }
        }
    }
}

VEC_KERNEL void scan_tiles(const pvq_search *search, const pvq_lists *lists)
{
    for (ptrdiff_t first_query = 0; first_query < search->queries; first_query += LANES)
        scan_tile(search, lists, first_query);
}

const pvq_scanner SCANNER = {.lanes = LANES, .scan = scan_tiles, .filter = filter_codes};
