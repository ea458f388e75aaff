/* Whole images and pyramid levels. Callers check every size; see detector.pyx. */
#ifndef HOG_SCAN_H
#define HOG_SCAN_H

#include "detector/features/stream.h"

typedef struct {
    int rows, columns;     /* in blocks */
    const int8_t *weights; /* [rows][columns][BLOCK_BINS] */
} Window;

/* Some rows of the windows of one pyramid level. */
typedef struct {
    Grey image;
    Axis columns, rows;
    int window_columns, first_row, row_count;
    int16_t *scores; /* [row_count][window_columns] */
} Band;

int hog_scan(const RowKernels *kernels, Encoder encoder, Window window, const Band *bands, int band_count,
             double *seconds);

/* Cells [rows][columns][BINS] of a view, with the pulses and scales of the blocks between them. */
int hog_describe(const RowKernels *kernels, Encoder encoder, Grey image, Axis x, Axis y, int rows, int columns,
                 uint16_t *cells, uint8_t *pulses, uint16_t *scales);

#endif
