/* Brightness and colour of quarter cells. Reference: pvqcv/detection/features/_colour_features.py. */
#ifndef HOG_COLOUR_FEATURES_H
#define HOG_COLOUR_FEATURES_H

#include "detector/features/stream.h"

enum { MAX_QUARTERS = 128 };

/* The chroma planes of a YUV image, which may be subsampled by 1 << shift. */
typedef struct {
    const uint8_t *u, *v;
    ptrdiff_t u_stride, v_stride;
    int x_shift, y_shift, full_range;
} Chroma;

/* The source image, of 1, 3 or 4 channels. One channel with `chroma.u` set is luma. */
typedef struct {
    const uint8_t *pixels;
    ptrdiff_t stride;
    int width, height, channels;
    Chroma chroma;
} SourceImage;

typedef struct {
    int octave;
    Grey image;
    Axis columns, rows;
} Crop;

/* The mean brightness of some quarter cells, and their mean distance from it. */
typedef struct {
    int mean, contrast;
} Exposure;

/* Writes [COLOUR_FEATURES][rows][columns] for every `step`-th quarter cell. Neither side passes MAX_QUARTERS. */
void hog_sample_colours(const SourceImage *source, const Crop *crop, int rows, int columns, int step, int16_t *out);
Exposure hog_exposure(const int16_t *samples, int count);
/* Turns `count` samples of each kind into features, times 256. */
void hog_normalise_colours(int16_t *samples, int count, Exposure exposure);

#endif
