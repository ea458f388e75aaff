#include "detector/svm/crop_network.h"

#include <stdlib.h>
#include <string.h>

static ptrdiff_t volume(Shape shape) { return (ptrdiff_t)shape.rows * shape.columns * shape.channels; }

int hog_rescore(const RowKernels *kernels, Encoder encoder, Grid grid, Embedding embedding, const Layer *layers,
                int layer_count, CropList crops, int32_t *results)
{
    ptrdiff_t map_stride = 0;
    for (int i = 0; i < layer_count; i++)
        map_stride = volume(layers[i].in) > map_stride ? volume(layers[i].in) : map_stride;
    map_stride += 3 * CHANNEL_STEP; /* keeps a batch's maps out of each other's cache sets */

    CropReader r;
    void *memory;
    int16_t *maps = hog_allocate(2 * BATCH * (size_t)map_stride * sizeof *maps, &memory);
    if (!maps || reader_open(&r, kernels, encoder, grid.rows, grid.columns) != HOG_OK) {
        free(memory);
        return HOG_NO_MEMORY;
    }
    r.stream.blocks.bin_step = embedding.channels / WEIGHT_STEP;
    for (int first = 0; first < crops.count; first += BATCH) {
        const int count = crops.count - first < BATCH ? crops.count - first : BATCH;
        for (int i = 0; i < count; i++) {
            int16_t *out = maps + i * map_stride;
            reader_start(&r, &crops.source, &crops.items[first + i], grid, NULL);
            for (int y = 0; y < grid.rows - 1; y += grid.stride, out += layers[0].in.columns * embedding.channels) {
                reader_next_row(&r);
                kernels->embed(&r.blocks, r.block_colours, layers[0].in.columns, grid.stride, encoder.k, &embedding, out);
            }
        }
        int32_t batch_results[BATCH * CHANNEL_STEP];
        for (int i = 0; i < layer_count; i++)
            kernels->convolve(&layers[i], maps + i % 2 * BATCH * map_stride, map_stride,
                              maps + (i + 1) % 2 * BATCH * map_stride, i == layer_count - 1 ? batch_results : NULL);
        memcpy(results + (ptrdiff_t)first * CHANNEL_STEP, batch_results, count * CHANNEL_STEP * sizeof *results);
    }
    reader_close(&r);
    free(memory);
    return HOG_OK;
}

int hog_describe_crops(const RowKernels *kernels, Encoder encoder, Grid grid, CropList crops, uint8_t *pulses,
                       uint16_t *scales, uint8_t *log_gain, int8_t *colours)
{
    CropReader r;
    if (reader_open(&r, kernels, encoder, grid.rows, grid.columns) != HOG_OK)
        return HOG_NO_MEMORY;
    for (int number = 0; number < crops.count; number++) {
        reader_start(&r, &crops.source, &crops.items[number], grid, NULL);
        for (int y = 0; y < grid.rows - 1; y += grid.stride) {
            reader_next_row(&r);
            for (int x = 0; x < block_count(grid.columns, grid.stride); x++, pulses += BLOCK_BINS) {
                count_pulses(&r.blocks, encoder.k, x, pulses);
                *scales++ = r.blocks.scale[x];
                *log_gain++ = (uint8_t)log_gain_level(r.blocks.total[x]);
                for (int i = 0; i < 4 * COLOUR_FEATURES; i++)
                    *colours++ = (int8_t)(r.block_colours[i][grid.stride * x] / 256);
            }
        }
    }
    reader_close(&r);
    return HOG_OK;
}
