/* The second stage: crops of an image, encoded on a finer grid, through a small network. */
#ifndef HOG_NETWORK_H
#define HOG_NETWORK_H

#include "stream.h"

enum { MAX_QUARTERS = 128 };

/* The source image, of 1, 3 or 4 channels. */
typedef struct {
    const uint8_t *pixels;
    int width, height, channels;
} SourceImage;

typedef struct {
    int octave;
    Grey image;
    Axis columns, rows;
} Crop;

typedef struct {
    SourceImage source;
    const Crop *items;
    int count;
} CropList;

/* A crop's quarter cells, and the stride of the 2x2 blocks that are taken from them. */
typedef struct {
    int rows, columns, stride;
} Grid;

/* Writes [COLOUR_FEATURES][rows][columns], times 256. */
void hog_colour_features(SourceImage source, const Crop *crop, Grid grid, int16_t *colours);

/* Writes CHANNEL_STEP results per crop. */
int hog_rescore(const RowKernels *kernels, Encoder encoder, Grid grid, Embedding embedding, const Layer *layers,
                int layer_count, CropList crops, int32_t *results);

/* The first layer's inputs, for training. */
int hog_describe_crops(const RowKernels *kernels, Encoder encoder, Grid grid, CropList crops, uint8_t *pulses,
                       uint16_t *scales, uint8_t *log_gain, int8_t *colours);

#endif
