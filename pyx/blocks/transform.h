/* A separable transform of every block of an image (paper eq. 10), with one block in each vector lane.
 *
 * Blocks that overhang the image repeat its last row and column. The plain version is
 * `transform` in pvqcv/compressed/_reference.py.
 */
#include <string.h>

#include "kernels.h"

typedef float group[BLOCKS_GROUP];

FLOATS_INLINE ptrdiff_t min_index(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

/* Row y of the BLOCKS_GROUP blocks from column `left` on. */
FLOATS_INLINE void gather(const blocks_transform_job *job, ptrdiff_t y, ptrdiff_t left, int side,
                          group *restrict to)
{
    const uint8_t *bytes = (const uint8_t *)job->pixels + y * job->width;
    const float *floats = (const float *)job->pixels + (job->is_uint8 ? 0 : y * job->width);
    if (left + BLOCKS_GROUP * side > job->width) {
        for (int lane = 0; lane < BLOCKS_GROUP; lane++)
            for (int x = 0; x < side; x++) {
                ptrdiff_t from = min_index(left + lane * side + x, job->width - 1);
                to[x][lane] = job->is_uint8 ? bytes[from] : floats[from];
            }
    } else if (job->is_uint8) {
        for (int x = 0; x < BLOCKS_GROUP * side && y + job->block_height < job->height; x += CACHE_LINE)
            prefetch(bytes + job->block_height * job->width + left + x);
        for (int lane = 0; lane < BLOCKS_GROUP; lane++)
            for (int x = 0; x < side; x++)
                to[x][lane] = bytes[left + lane * side + x];
    } else {
        for (int lane = 0; lane < BLOCKS_GROUP; lane++)
            for (int x = 0; x < side; x++)
                to[x][lane] = floats[left + lane * side + x];
    }
}

/* to = the sum of weights[i] * from[i * step] */
FLOATS_INLINE void combine(const float *weights, int count, group *from, int step, float *restrict to)
{
    enum { VECTORS = BLOCKS_GROUP / BLOCKS_LANES };
    floats sum[VECTORS];
    for (int v = 0; v < VECTORS; v++)
        sum[v] = multiply(repeat(weights[0]), load(from[0] + v * BLOCKS_LANES));
    for (int i = 1; i < count; i++)
        for (int v = 0; v < VECTORS; v++)
            sum[v] = add(sum[v], multiply(repeat(weights[i]), load(from[i * step] + v * BLOCKS_LANES)));
    for (int v = 0; v < VECTORS; v++)
        store(to + v * BLOCKS_LANES, sum[v]);
}

FLOATS_INLINE void transform(const blocks_transform_job *job, group *scratch)
{
    const int height = job->block_height, width = job->block_width;
    const ptrdiff_t rows = (job->height + height - 1) / height, columns = (job->width + width - 1) / width;
    group *line = scratch, *half_done = scratch + width;
    for (ptrdiff_t row = 0; row < rows; row++)
        for (ptrdiff_t next = 0; next < columns; next += BLOCKS_GROUP) {
            /* The last group of a row steps back to be whole, if it can. */
            const ptrdiff_t count = min_index(BLOCKS_GROUP, columns), first = min_index(next, columns - count);
            for (int y = 0; y < height; y++) {
                const ptrdiff_t from = min_index(row * height + y, job->height - 1);
                if (width == 8) /* a constant lets the compiler vectorise it */
                    gather(job, from, first * width, 8, line);
                else
                    gather(job, from, first * width, width, line);
                for (int v = 0; v < width; v++)
                    combine(job->horizontal + v * width, width, line, 1, half_done[y * width + v]);
            }
            for (int v = 0; v < width; v++)
                for (int u = 0; u < height; u++) {
                    float *to = job->coefficients + ((u * width + v) * rows + row) * columns + first;
                    const int whole = count == BLOCKS_GROUP;
                    combine(job->vertical + u * height, height, half_done + v, width, whole ? to : line[0]);
                    if (!whole)
                        memcpy(to, line[0], count * sizeof *to);
                }
        }
}
