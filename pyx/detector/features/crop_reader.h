/* Reads the networks' inputs from a crop: blocks of 2x2 quarter cells, and their colours. */
#ifndef HOG_CROP_READER_H
#define HOG_CROP_READER_H

#include "detector/features/colour_features.h"

/* A crop's quarter cells, and the stride of the 2x2 blocks that are taken from them. */
typedef struct {
    int rows, columns, stride;
} Grid;

static inline int block_count(int quarters, int stride) { return (quarters - 2) / stride + 1; }

typedef struct {
    Stream stream;
    void *memory;
    uint16_t *bins;
    int16_t *colours;
    Grid grid;
    int next_row, encoded_from, encoded_to; /* rows of blocks */

    /* The row of blocks that reader_next_row moved to. Block x has its colours at x * grid.stride. */
    BlockRow blocks;
    const int16_t *block_colours[4 * COLOUR_FEATURES];
} CropReader;

/* For grids up to this size. */
int reader_open(CropReader *reader, const RowKernels *kernels, Encoder encoder, int rows, int columns);
void reader_close(CropReader *reader);
/* Without an `exposure`, the crop's own is taken. */
void reader_start(CropReader *reader, const SourceImage *source, const Crop *crop, Grid grid, const Exposure *exposure);
void reader_next_row(CropReader *reader);

#endif
