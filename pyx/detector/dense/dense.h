/* The dense network: a whole level's PVQ blocks through 8-bit convolutions, or only some parts of it. */
#ifndef HOG_DENSE_H
#define HOG_DENSE_H

#include "detector/features/crop_reader.h"

enum { TILE_ROWS = 16, TILE_COLUMNS = MAX_QUARTERS / 2, EXPOSURE_STEP = 4 };

/* Blocks [left, right) x [top, bottom) of a level. */
typedef struct {
    int left, top, right, bottom;
} Rect;

typedef struct {
    const RowKernels *kernels;
    Encoder encoder;
    Embedding embedding;
    SourceImage source;
    Crop view;
    Exposure exposure;
    Map out;
} DenseInput;

/* The convolution for these row kernels: with `dot_products`, by those instructions if the CPU has them. */
ConvolveCells hog_dense_kernel(const RowKernels *kernels, int dot_products);

/* Of a level with so many quarter cells, from every EXPOSURE_STEP-th each way. Returns a status. */
int hog_level_exposure(DenseInput *input, int rows, int columns);

/* The first layer, on tiles of up to TILE_ROWS x TILE_COLUMNS blocks. */
int hog_embed_tiles(const DenseInput *input, const Rect *tiles, int count);

/* Lists the cells, 1 << halvings blocks wide, within `margin` cells of a tile. `marks` is rows x columns of scratch. */
int hog_list_cells(const Rect *tiles, int count, int halvings, int margin, int rows, int columns, uint8_t *marks,
                   Cell *cells);

/* Likewise the cells that touch a tile from outside, which are all that a 3x3 convolution reads there. */
int hog_list_ring(const Rect *tiles, int count, int halvings, int rows, int columns, uint8_t *marks, Cell *cells);

#endif
