/* The search of paper eq. 20, in two steps: a block of stored codes becomes lists of pulses, and then the
 * queries are scored against those lists. A pulse at component i is listed as 2i, or 2i + 1 if negative. */
#ifndef PVQ_SEARCH_H
#define PVQ_SEARCH_H

#include <stddef.h>
#include <stdint.h>

#include "simd/compiler.h"

typedef struct {
    ptrdiff_t count, k;
    ptrdiff_t stride;     /* k, rounded up to a multiple of 8 */
    uint16_t *pulses;     /* [count][stride] */
    float *inverse_norms; /* [count]; 0 for a null code */
} pvq_lists;

typedef struct {
    ptrdiff_t queries, rows;
    /* [tile][rows][lanes]: row 2i holds component i of the tile's queries, and row 2i + 1 its negative. */
    const int16_t *tables;
    int64_t first_id; /* of the block */
    ptrdiff_t top_k;
    /* [queries][top_k]: a heap of each query's best so far, with the worst of them first. */
    float *scores;
    int64_t *ids;
} pvq_search;

enum { PVQ_MAX_CODE_BYTES = 256, PVQ_MAX_DIRECT_PULSES = 64, PVQ_TILE_VECTORS = 4 };

typedef struct pvq_filter pvq_filter; /* see fast_scan.h */

typedef struct {
    ptrdiff_t lanes;
    void (*scan)(const pvq_search *search, const pvq_lists *lists);
    /* Lists the codes from *start to stop that pass, and returns their number. It ends early, with the block
     * that brings them to `enough`, and moves *start past that block. */
    ptrdiff_t (*filter)(const pvq_filter *filter, ptrdiff_t *start, ptrdiff_t stop, ptrdiff_t enough,
                        ptrdiff_t *candidates);
} pvq_scanner;

extern const pvq_scanner pvq_scan_scalar, pvq_scan_portable, pvq_scan_neon, pvq_scan_sse4, pvq_scan_avx2, pvq_scan_avx512;
const pvq_scanner *pvq_scanner_for(int isa);

/* Both steps in one, for tables of one lane, and unary codes of 8 bytes or more whose signs fit a word. */
typedef void (*pvq_direct_scan)(const pvq_search *search, const uint8_t *codes, ptrdiff_t count,
                                ptrdiff_t bytes, ptrdiff_t k);
void pvq_scan_unary_avx2(const pvq_search *, const uint8_t *, ptrdiff_t, ptrdiff_t, ptrdiff_t);
/* NULL if there is none for these codes on this instruction set. */
pvq_direct_scan pvq_direct_scan_for(int isa, ptrdiff_t bytes, ptrdiff_t k);

typedef struct {
    ptrdiff_t dimensions, n;
    int root;           /* whether to take square roots first, as RootSIFT does */
    const double *mean; /* [dimensions] */
    const double *axes; /* [dimensions][n] */
    double max_component, max_norm; /* of the integer query */
} pvq_projection;

/* Fills query[n], and returns its scale. vector[dimensions] and projected[n] are overwritten. */
float pvq_prepare_query(const pvq_projection *projection, double *vector, double *projected, int16_t *query);

void pvq_prepare_unary(void);
/* Anything that is not a point of P(n, k) is listed as a null code. */
void pvq_list_unary(const uint8_t *codes, ptrdiff_t bytes, ptrdiff_t n, const pvq_lists *lists);
void pvq_list_points(const int32_t *points, ptrdiff_t n, const pvq_lists *lists);
int pvq_largest_pulse(const pvq_lists *lists);

/* Replaces the worst of a query's best. Of equal scores, the lower id is the better. */
static inline void pvq_heap_replace(const pvq_search *search, ptrdiff_t query, float score, int64_t id)
{
    float *scores = search->scores + query * search->top_k;
    int64_t *ids = search->ids + query * search->top_k;
    ptrdiff_t hole = 0;
    for (ptrdiff_t child = 1; child < search->top_k; child = 2 * hole + 1) {
        const ptrdiff_t other = child + 1 < search->top_k ? child + 1 : child;
        if (scores[other] < scores[child] || (scores[other] == scores[child] && ids[other] > ids[child]))
            child = other;
        if (score < scores[child] || (score == scores[child] && id >= ids[child]))
            break;
        scores[hole] = scores[child];
        ids[hole] = ids[child];
        hole = child;
    }
    scores[hole] = score;
    ids[hole] = id;
}

/* Turns each query's heap into a list, best first. */
static inline void pvq_sort_heaps(const pvq_search *search)
{
    for (ptrdiff_t query = 0; query < search->queries; query++) {
        pvq_search heap = {.scores = search->scores + query * search->top_k,
                           .ids = search->ids + query * search->top_k};
        for (heap.top_k = search->top_k - 1; heap.top_k > 0; heap.top_k--) {
            const float score = heap.scores[heap.top_k];
            const int64_t id = heap.ids[heap.top_k];
            heap.scores[heap.top_k] = heap.scores[0];
            heap.ids[heap.top_k] = heap.ids[0];
            pvq_heap_replace(&heap, 0, score, id);
        }
    }
}

#endif
