/* Runs one scan without Python, for instruction sets that only an emulator has. See test_scan.py. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include SIMD_HEADER
#define SCANNER emulated
#include "search/scan.h"

static void *take(size_t bytes)
{
    void *data = malloc(bytes);
    if (fread(data, 1, bytes, stdin) != bytes)
        exit(2);
    return data;
}

int main(void)
{
    const int32_t *sizes = take(6 * sizeof *sizes);
    const int n = sizes[0], k = sizes[1], bytes = sizes[2], count = sizes[3];
    const int queries = sizes[4], top_k = sizes[5];
    const int stride = (k + 7) / 8 * 8, tiles = (queries + LANES - 1) / LANES, kept = queries * top_k;
    const pvq_lists lists = {count, k, stride, malloc(2 * count * stride), malloc(4 * count)};
    pvq_prepare_unary();
    pvq_list_unary(take(count * bytes), bytes, n, &lists);

    const int16_t *tables = take(tiles * 2 * n * LANES * sizeof *tables);
    const pvq_search search = {queries, 2 * n, tables, 0, top_k, malloc(4 * kept), calloc(8, kept)};
    for (int i = 0; i < kept; i++)
        search.scores[i] = -INFINITY;
    emulated.scan(&search, &lists);
    fwrite(search.ids, 8, kept, stdout);
    return 0;
}
