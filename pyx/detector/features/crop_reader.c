#include "detector/features/crop_reader.h"

#include <stdlib.h>

/* A crop's row has too few blocks to fill a vector, so several rows are encoded as one. */
enum { RUN_BLOCKS = MAX_QUARTERS, BIN_PITCH = RUN_BLOCKS + 32 };

int reader_open(CropReader *r, const RowKernels *kernels, Encoder encoder, int rows, int columns)
{
    const size_t words = BLOCK_BINS * BIN_PITCH + (size_t)COLOUR_FEATURES * rows * columns;
    r->bins = hog_allocate(words * sizeof *r->bins, &r->memory);
    if (r->bins && stream_open(&r->stream, kernels, encoder, columns, RUN_BLOCKS, NULL) == HOG_OK) {
        r->colours = (int16_t *)r->bins + BLOCK_BINS * BIN_PITCH;
        return HOG_OK;
    }
    free(r->memory);
    return HOG_NO_MEMORY;
}

void reader_close(CropReader *r)
{
    stream_close(&r->stream);
    free(r->memory);
}

void reader_start(CropReader *r, const SourceImage *source, const Crop *crop, Grid grid, const Exposure *exposure)
{
    const int count = grid.rows * grid.columns;
    r->grid = grid;
    r->next_row = r->encoded_to = 0;
    stream_start(&r->stream, crop->image, crop->columns, crop->rows, grid.columns, 0);
    hog_sample_colours(source, crop, grid.rows, grid.columns, 1, r->colours);
    hog_normalise_colours(r->colours, count, exposure ? *exposure : hog_exposure(r->colours, count));
}

static void encode_run(CropReader *r, int columns)
{
    Stream *s = &r->stream;
    const int stride = r->grid.stride, rows = block_count(r->grid.rows, stride);
    int count = 0;
    r->encoded_from = r->encoded_to;
    for (; r->encoded_to < rows && count + columns <= RUN_BLOCKS; r->encoded_to++, count += columns)
        for (int half = 0; half < 2; half++) {
            const int y = r->encoded_to * stride + half;
            while (s->next_quarter_row <= y)
                stream_next_quarters(s);
            s->kernels->pair(s->quarters[y % 4], s->pitch, columns, stride,
                             r->bins + 2 * half * BINS * BIN_PITCH + count, BIN_PITCH);
        }
    const uint16_t *bins[BLOCK_BINS];
    for (int i = 0; i < BLOCK_BINS; i++)
        bins[i] = r->bins + i * BIN_PITCH;
    stream_encode_bins(s, bins, count);
}

void reader_next_row(CropReader *r)
{
    const int row = r->next_row++, columns = block_count(r->grid.columns, r->grid.stride);
    if (row == r->encoded_to)
        encode_run(r, columns);
    const int first = (row - r->encoded_from) * columns;
    r->blocks = r->stream.blocks;
    r->blocks.pulses += first, r->blocks.total += first, r->blocks.scale += first;
    for (int cell = 0; cell < 4; cell++)
        for (int colour = 0; colour < COLOUR_FEATURES; colour++)
            r->block_colours[cell * COLOUR_FEATURES + colour] =
                r->colours + (colour * r->grid.rows + row * r->grid.stride + cell / 2) * r->grid.columns + cell % 2;
}
