/* A block lies in up to rows x columns windows, at a different place in each. With the weights of one bin
 * stored for all places in a row, last place first and column by column, and the sum of window (x, y) kept at
 *
 *     y + (x + columns - 1) * rows + rows - 1,
 *
 * the terms of block (x, y) land on consecutive sums, from y + x * rows on. Window (x, y + rows) shares its
 * slot with window (x + 1, y), which is finished and cleared one row before the other begins. */
#include "detector/svm/scan.h"

#include <stdlib.h>
#include <string.h>

static void spread_weights(Window window, int lanes, int16_t *out)
{
    for (int y = 0; y < window.rows; y++)
        for (int x = 0; x < window.columns; x++) {
            const int lane = (window.columns - 1 - x) * window.rows + window.rows - 1 - y;
            for (int bin = 0; bin < BLOCK_BINS; bin++)
                out[bin * lanes + lane] = window.weights[(y * window.columns + x) * BLOCK_BINS + bin];
        }
}

static int quarters_across(Window window, const Band *band) { return 2 * (band->window_columns + window.columns) + 2; }

static size_t sum_count(Window window, const Band *band, int lanes)
{
    return (size_t)(band->window_columns + window.columns + 1) * window.rows + band->row_count + lanes;
}

static void scan_band(Stream *s, Window window, const int16_t *weights, int lanes, const Band *band, int16_t *sums)
{
    const int blocks = band->window_columns + window.columns - 1;
    memset(sums, 0, sum_count(window, band, lanes) * sizeof *sums);
    stream_start(s, band->image, band->columns, band->rows, quarters_across(window, band), 2 * band->first_row);
    const uint16_t *upper = stream_next_cells(s);
    for (int y = 0; y < band->row_count + window.rows - 1; y++) {
        const uint16_t *lower = stream_next_cells(s);
        stream_encode(s, upper, lower, blocks);
        upper = lower;
        s->kernels->score(&s->blocks, blocks, s->encoder.k, weights, lanes, window.rows, sums + y);

        const ptrdiff_t finished = y - (window.rows - 1), step = window.rows;
        if (finished >= 0)
            for (int x = 0; x < band->window_columns; x++)
                band->scores[finished * band->window_columns + x] = sums[y + (x + window.columns - 1) * step];
        for (int x = 0; x < blocks + window.columns - 1; x++)
            sums[y + x * step] = 0;
        stream_lap(s, STAGE_SCORE);
    }
}

int hog_scan(const RowKernels *kernels, Encoder encoder, Window window, const Band *bands, int band_count,
             double *seconds)
{
    const int per_vector = kernels->vector_bytes / 2;
    const int lanes = (window.rows * window.columns + per_vector - 1) / per_vector * per_vector;
    int max_quarters = 0;
    size_t max_sums = 0;
    for (const Band *band = bands; band < bands + band_count; band++) {
        if (quarters_across(window, band) > max_quarters)
            max_quarters = quarters_across(window, band);
        if (sum_count(window, band, lanes) > max_sums)
            max_sums = sum_count(window, band, lanes);
    }

    Stream stream;
    void *memory;
    int16_t *weights = hog_allocate(((size_t)BLOCK_BINS * lanes + max_sums) * sizeof *weights, &memory);
    const int status = weights ? stream_open(&stream, kernels, encoder, max_quarters, max_quarters / 2, seconds) : HOG_NO_MEMORY;
    if (status == HOG_OK) {
        stream.blocks.bin_step = lanes / WEIGHT_STEP;
        spread_weights(window, lanes, weights);
        for (int i = 0; i < band_count; i++)
            scan_band(&stream, window, weights, lanes, &bands[i], weights + BLOCK_BINS * lanes);
        stream_close(&stream);
    }
    free(memory);
    return status;
}

int hog_describe(const RowKernels *kernels, Encoder encoder, Grey image, Axis x, Axis y, int rows, int columns,
                 uint16_t *cells, uint8_t *pulses, uint16_t *scales)
{
    Stream s;
    if (stream_open(&s, kernels, encoder, 2 * columns + 2, columns, NULL) != HOG_OK)
        return HOG_NO_MEMORY;
    stream_start(&s, image, x, y, 2 * columns + 2, 0);
    const uint16_t *upper = NULL;
    for (int row = 0; row < rows; row++) {
        const uint16_t *lower = stream_next_cells(&s);
        for (int column = 0; column < columns; column++)
            for (int bin = 0; bin < BINS; bin++)
                *cells++ = lower[bin * s.pitch + column];
        if (upper) {
            stream_encode(&s, upper, lower, columns - 1);
            for (int column = 0; column < columns - 1; column++, pulses += BLOCK_BINS) {
                count_pulses(&s.blocks, encoder.k, column, pulses);
                *scales++ = s.blocks.scale[column];
            }
        }
        upper = lower;
    }
    stream_close(&s);
    return HOG_OK;
}
