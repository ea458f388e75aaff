/* The second stage: crops of an image, encoded on a finer grid, through a small network. */
#ifndef HOG_NETWORK_H
#define HOG_NETWORK_H

#include "detector/features/crop_reader.h"

typedef struct {
    SourceImage source;
    const Crop *items;
    int count;
} CropList;

/* Writes CHANNEL_STEP results per crop. */
int hog_rescore(const RowKernels *kernels, Encoder encoder, Grid grid, Embedding embedding, const Layer *layers,
                int layer_count, CropList crops, int32_t *results);

/* The first layer's inputs, for training. */
int hog_describe_crops(const RowKernels *kernels, Encoder encoder, Grid grid, CropList crops, uint8_t *pulses,
                       uint16_t *scales, uint8_t *log_gain, int8_t *colours);

#endif
