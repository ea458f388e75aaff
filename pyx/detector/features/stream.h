/* Pixels to PVQ blocks, a row at a time, so that nothing but a few rows is ever stored. */
#ifndef HOG_STREAM_H
#define HOG_STREAM_H

#include "detector/rows.h"

enum { HOG_OK, HOG_NO_MEMORY };
enum { STAGE_RESIZE, STAGE_CELLS, STAGE_ENCODE, STAGE_SCORE, STAGE_COUNT };

typedef struct {
    const uint8_t *pixels;
    ptrdiff_t stride;
    int width, height;
} Grey;

/* Source pixels [start, start + span) are resized to `size`, and `border` copies of the edge go before them.
 * Positions outside the image, or past `size`, repeat the edge too. Columns need span <= 2 * size. */
typedef struct {
    int start, span, size, border;
} Axis;

typedef struct {
    int k, gain_floor_bits;
    const uint16_t *inverse_norm; /* k * k + 1 entries */
} Encoder;

typedef struct {
    const RowKernels *kernels;
    Encoder encoder;
    double *seconds, lap; /* time per stage, if wanted */
    void *memory;
    ptrdiff_t pixel_pitch, pitch;
    ColumnTaps taps;
    int16_t *resampled[2], *pixels[8];
    uint16_t *projections, *quarters[4], *pooling, *cells[2];
    BlockRow blocks;

    Grey image;
    Axis rows;
    int quarter_count, resampled_row[2], next_pixel_row, first_quarter_row, next_quarter_row;
} Stream;

/* Zeroed memory on a vector boundary. Pass *owner to free(). */
void *hog_allocate(size_t bytes, void **owner);

int stream_open(Stream *stream, const RowKernels *kernels, Encoder encoder, int max_quarters, int max_blocks,
                double *seconds);
void stream_close(Stream *stream);
void stream_lap(Stream *stream, int stage);

/* Starts on a view that is `quarter_count` quarter cells wide, at one of its rows of quarter cells. */
void stream_start(Stream *stream, Grey image, Axis columns, Axis rows, int quarter_count, int first_quarter_row);
const uint16_t *stream_next_quarters(Stream *stream);
const uint16_t *stream_next_cells(Stream *stream);
/* Fills stream->blocks from two planar rows of histograms. Block x joins columns x and x + 1. */
void stream_encode(Stream *stream, const uint16_t *upper, const uint16_t *lower, int count);
/* The same from a plane for each bin of a block. */
void stream_encode_bins(Stream *stream, const uint16_t *const bins[BLOCK_BINS], int count);
/* Block x as a count per bin, while `bin_step` is still 1. */
void count_pulses(const BlockRow *blocks, int k, int x, uint8_t *counts);

#endif
