#include "fast_scan.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The filter's three terms and its offset each stay below this, so that 16 bits hold any sum of them. */
enum { MAX_TERM = 16000 };
enum { BATCH = 32, MAX_CANDIDATES = BATCH + PVQ_BLOCK_CODES };

static inline int64_t divide_up(int64_t a, int64_t b) { return (a + b - 1) / b; }
static inline int64_t larger(int64_t a, int64_t b) { return a > b ? a : b; }
static inline int pulse_unit(ptrdiff_t k) { return (int)divide_up(k, 255); }

static void pack_point(int16_t *restrict point, const int16_t *restrict maxima, const pvq_fast_codes fast,
                       uint8_t *restrict column)
{
    int32_t squares = 0;
    int16_t clipped = 0;
    for (ptrdiff_t i = 0; i < fast.n; i++) {
        const int16_t value = point[i], capped = value < maxima[i] ? value : maxima[i];
        const int16_t kept = capped > fast.minima[i] ? capped : fast.minima[i];
        clipped += (int16_t)((value - capped) + (kept - capped));
        squares += value * value;
        point[i] = kept - fast.minima[i];
    }
    const int unit = pulse_unit(fast.k);
    column[fast.width * PVQ_BLOCK_CODES] = (uint8_t)((clipped + unit - 1) / unit);
    column[(fast.width + 1) * PVQ_BLOCK_CODES] = (uint8_t)(255 * sqrt(squares) / (double)fast.k);

    uint64_t pending = 0;
    int count = 0; /* of the pending bits */
    for (ptrdiff_t i = 0; i < fast.n;) {
        for (; count <= 56 && i < fast.n; count += fast.bits[i++])
            pending |= (uint64_t)point[i] << count;
        for (; count >= 8; count -= 8, pending >>= 8, column += PVQ_BLOCK_CODES)
            *column = (uint8_t)pending;
    }
    if (count)
        *column = (uint8_t)pending;
}

int pvq_pack_fast_codes(const pvq_lists *lists, ptrdiff_t first, const pvq_fast_codes *fast)
{
    int16_t *point = malloc(2 * fast->n * sizeof *point);
    if (!point)
        return PVQ_OUT_OF_MEMORY;
    int16_t *maxima = point + fast->n;
    for (ptrdiff_t i = 0; i < fast->n; i++)
        maxima[i] = (int16_t)(fast->minima[i] + (1 << fast->bits[i]) - 1);
    const ptrdiff_t block_bytes = (fast->width + PVQ_EXTRA_ROWS) * PVQ_BLOCK_CODES;
    for (ptrdiff_t i = 0, code = first; i < lists->count; i++, code++) {
        const uint16_t *pulses = lists->pulses + i * lists->stride;
        const ptrdiff_t k = lists->inverse_norms[i] > 0 ? lists->k : 0;
        memset(point, 0, fast->n * sizeof *point);
        for (ptrdiff_t at = 0; at < k; at++)
            point[pulses[at] >> 1] += 1 - 2 * (pulses[at] & 1);
        uint8_t *block = fast->blocks + code / PVQ_BLOCK_CODES * block_bytes;
        pack_point(point, maxima, *fast, block + code % PVQ_BLOCK_CODES);
    }
    free(point);
    return 0;
}

typedef struct {
    int32_t weights[8 * PVQ_MAX_FAST_BYTES]; /* what each bit adds to the dot product */
    uint8_t tables[32 * PVQ_MAX_FAST_BYTES];
    int16_t components[16 * PVQ_MAX_FAST_BYTES]; /* the query and its negative, as search.h has them */
    ptrdiff_t candidates[MAX_CANDIDATES];
    uint8_t codes[MAX_CANDIDATES * PVQ_MAX_CODE_BYTES];
    float inverse_norms[MAX_CANDIDATES];
    uint16_t *pulses;  /* [MAX_CANDIDATES][stride] */
    uint8_t workspace[]; /* the filter's, then the pulses */
} Scratch;

/* Entries count up from the least that the nibble can add, in steps. */
static void fill_table(const int32_t *weights, int32_t step, uint8_t *table)
{
    int32_t sums[16] = {0};
    for (int bit = 0; bit < 4; bit++)
        sums[0] -= weights[bit] < 0 ? weights[bit] : 0;
    for (int bit = 0; bit < 4; bit++)
        for (int lower = 0; lower < 1 << bit; lower++)
            sums[lower | 1 << bit] = sums[lower] + weights[bit];
    for (int value = 0; value < 16; value++)
        table[value] = (uint8_t)((sums[value] + step - 1) / step);
}

/* Fills all of the filter but its norm_weight. Returns the step: what a unit of the filter is in x.y. */
static int32_t prepare_filter(const int16_t *query, const pvq_fast_codes *fast, Scratch *scratch,
                              pvq_filter *filter)
{
    int64_t least = 0, peak = 0, total_range = 0, byte_range = 0;
    int32_t *weight = memset(scratch->weights, 0, 8 * fast->width * sizeof *weight);
    for (ptrdiff_t i = 0; i < fast->n; i++) {
        for (int bit = 0; bit < fast->bits[i]; bit++)
            *weight++ = query[i] * (1 << bit);
        least += query[i] * (fast->minima[i] + (query[i] < 0 ? (1 << fast->bits[i]) - 1 : 0));
        peak = larger(peak, abs(query[i]));
    }
    for (ptrdiff_t byte = 0; byte < fast->width; byte++) {
        int64_t range = 0;
        for (int bit = 0; bit < 8; bit++)
            range += abs(scratch->weights[8 * byte + bit]);
        byte_range = larger(byte_range, range);
        total_range += range;
    }

    /* Each limit leaves room for rounding up: 1 for a look-up, and 1 for each of up to 255 clipped units. */
    const int unit = pulse_unit(fast->k);
    int64_t step = larger(1, divide_up(byte_range, 255 - 2));
    step = larger(step, divide_up(total_range, MAX_TERM - 2 * fast->width));
    step = larger(step, divide_up((fast->k + unit) * peak, MAX_TERM - 255));
    for (ptrdiff_t nibble = 0; nibble < 2 * fast->width; nibble++)
        fill_table(scratch->weights + 4 * nibble, (int32_t)step, scratch->tables + 16 * nibble);
    *filter = (pvq_filter){
        .blocks = fast->blocks,
        .width = fast->width,
        .tables = scratch->tables,
        .workspace = scratch->workspace,
        .pulse_weight = (int)divide_up(unit * peak, step),
        .offset = (int)(-least / step),
    };
    return (int32_t)step;
}

/* The bound needs a threshold of 0 or more, since the norm is rounded down. Until then, every code passes. */
static pvq_filter at_threshold(pvq_filter filter, float threshold, ptrdiff_t k, int32_t step)
{
    if (threshold >= 0) { /* 0.9999 covers the rounding of an exact score to float */
        const double weight = 0.9999 * threshold * (256.0 / 255) * (double)k / step;
        filter.norm_weight = weight < MAX_TERM ? (int)weight : MAX_TERM;
    } else {
        filter.offset = -1;
    }
    return filter;
}

static int score_candidates(const pvq_search *search, const pvq_fast_codes *fast, const pvq_stored_codes *stored,
                            ptrdiff_t count, Scratch *scratch)
{
    pvq_lists lists = {.count = count, .k = fast->k, .stride = (fast->k + 7) / 8 * 8,
                       .pulses = scratch->pulses, .inverse_norms = scratch->inverse_norms};
    for (ptrdiff_t i = 0; i < count; i++)
        memcpy(scratch->codes + i * stored->bytes, stored->codes + scratch->candidates[i] * stored->bytes,
               stored->bytes);
    if (!stored->list)
        pvq_list_unary(scratch->codes, stored->bytes, fast->n, &lists);
    else if (stored->list(stored->context, scratch->codes, &lists))
        return PVQ_LISTING_FAILED;

    pvq_search one = *search;
    lists.count = 1;
    for (ptrdiff_t i = 0; i < count; i++, lists.pulses += lists.stride, lists.inverse_norms++) {
        one.first_id = search->first_id + scratch->candidates[i];
        pvq_scan_scalar.scan(&one, &lists);
    }
    return 0;
}

static ptrdiff_t scan_query(const pvq_scanner *scanner, const pvq_search *search, const int16_t *query,
                            const pvq_fast_codes *fast, const pvq_stored_codes *stored, ptrdiff_t start,
                            ptrdiff_t stop, Scratch *scratch)
{
    pvq_filter filter;
    const int32_t step = prepare_filter(query, fast, scratch, &filter);
    for (ptrdiff_t i = 0; i < fast->n; i++) {
        scratch->components[2 * i] = query[i];
        scratch->components[2 * i + 1] = (int16_t)-query[i];
    }
    ptrdiff_t scored = 0;
    while (start < stop) { /* each batch raises the threshold for the next */
        const pvq_filter current = at_threshold(filter, search->scores[0], fast->k, step);
        const ptrdiff_t count = scanner->filter(&current, &start, stop, BATCH, scratch->candidates);
        if (count && score_candidates(search, fast, stored, count, scratch))
            return PVQ_LISTING_FAILED;
        scored += count;
    }
    return scored;
}

ptrdiff_t pvq_fast_scan(const pvq_scanner *scanner, const pvq_search *search, const pvq_fast_codes *fast,
                        const pvq_stored_codes *stored, ptrdiff_t start, ptrdiff_t stop)
{
    const size_t workspace = 256 * fast->width, lists = MAX_CANDIDATES * (fast->k + 7) * sizeof(uint16_t);
    Scratch *scratch = malloc(sizeof *scratch + workspace + lists);
    if (!scratch)
        return PVQ_OUT_OF_MEMORY;
    scratch->pulses = (uint16_t *)(scratch->workspace + workspace);
    ptrdiff_t total = 0;
    for (ptrdiff_t query = 0; query < search->queries && total >= 0; query++) {
        const pvq_search one = {
            .queries = 1, .rows = 2 * fast->n, .tables = scratch->components, .first_id = search->first_id,
            .top_k = search->top_k, .scores = search->scores + query * search->top_k,
            .ids = search->ids + query * search->top_k};
        const int16_t *values = search->tables + query * fast->n;
        const ptrdiff_t scored = scan_query(scanner, &one, values, fast, stored, start, stop, scratch);
        total = scored < 0 ? scored : total + scored;
    }
    free(scratch);
    return total;
}
