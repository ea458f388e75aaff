/* Runs both scans without Python, for instruction sets that only an emulator has. See test_scan.py. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include SIMD_HEADER
#define SCANNER emulated
#include "search/filter.h"
#include "search/scan.h"

static void *take(size_t bytes)
{
    void *data = malloc(bytes);
    if (fread(data, 1, bytes, stdin) != bytes)
        exit(2);
    return data;
}

typedef struct {
    int32_t n, k, bytes, count, queries, top_k, width;
} Sizes;

static pvq_search empty_search(Sizes size, const int16_t *tables)
{
    const int kept = size.queries * size.top_k;
    const pvq_search search = {.queries = size.queries, .rows = 2 * size.n, .tables = tables,
                               .top_k = size.top_k, .scores = malloc(4 * kept), .ids = calloc(8, kept)};
    for (int i = 0; i < kept; i++)
        search.scores[i] = -INFINITY;
    return search;
}

int main(void)
{
    const Sizes size = *(Sizes *)take(sizeof size);
    const int stride = (size.k + 7) / 8 * 8, tiles = (size.queries + LANES - 1) / LANES;
    const pvq_stored_codes stored = {.codes = take(size.count * size.bytes), .bytes = size.bytes};
    const pvq_lists lists = {.count = size.count, .k = size.k, .stride = stride,
                             .pulses = malloc(2 * size.count * stride), .inverse_norms = malloc(4 * size.count)};
    pvq_prepare_unary();
    pvq_list_unary(stored.codes, size.bytes, size.n, &lists);

    const pvq_search batch = empty_search(size, take(tiles * 2 * size.n * LANES * sizeof(int16_t)));
    emulated.scan(&batch, &lists);
    fwrite(batch.ids, 8, size.queries * size.top_k, stdout);

    const pvq_search singly = empty_search(size, take(size.queries * size.n * sizeof(int16_t)));
    pvq_fast_codes fast = {.n = size.n, .k = size.k, .width = size.width};
    fast.bits = take(size.n);
    fast.minima = take(size.n * sizeof *fast.minima);
    fast.blocks = calloc(size.count + PVQ_BLOCK_CODES, size.width + PVQ_EXTRA_ROWS);
    pvq_pack_fast_codes(&lists, 0, &fast);
    const int64_t scored = pvq_fast_scan(&emulated, &singly, &fast, &stored, 0, size.count);
    fwrite(singly.ids, 8, size.queries * size.top_k, stdout);
    fwrite(&scored, 8, 1, stdout);
    return 0;
}
