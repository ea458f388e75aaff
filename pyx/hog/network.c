#include "network.h"

#include <stdlib.h>
#include <string.h>

static ptrdiff_t volume(Shape shape) { return (ptrdiff_t)shape.rows * shape.columns * shape.channels; }

/* Reads crops a row of blocks at a time. */
typedef struct {
    Stream stream;
    Grid grid;
    int16_t *colours;
    const int16_t *block_colours[4 * COLOUR_FEATURES];
} Reader;

static int reader_open(Reader *r, const RowKernels *kernels, Encoder encoder, Grid grid)
{
    r->grid = grid;
    r->colours = malloc((size_t)COLOUR_FEATURES * grid.rows * grid.columns * sizeof *r->colours);
    if (r->colours && stream_open(&r->stream, kernels, encoder, grid.columns, NULL) == HOG_OK)
        return HOG_OK;
    free(r->colours);
    return HOG_NO_MEMORY;
}

static void reader_close(Reader *r)
{
    stream_close(&r->stream);
    free(r->colours);
}

static void reader_start(Reader *r, CropList crops, int number)
{
    const Crop *crop = &crops.items[number];
    stream_start(&r->stream, crop->image, crop->columns, crop->rows, r->grid.columns, 0);
    hog_colour_features(crops.source, crop, r->grid, r->colours);
}

/* Moves on to the blocks that start at row `y` of the quarter cells. */
static void reader_advance(Reader *r, int y)
{
    Stream *s = &r->stream;
    while (s->next_quarter_row < y + 2)
        stream_next_quarters(s);
    stream_encode(s, s->quarters[y % 4], s->quarters[(y + 1) % 4], r->grid.columns - 1);
    for (int cell = 0; cell < 4; cell++)
        for (int colour = 0; colour < COLOUR_FEATURES; colour++)
            r->block_colours[cell * COLOUR_FEATURES + colour] =
                r->colours + (colour * r->grid.rows + y + cell / 2) * r->grid.columns + cell % 2;
}

int hog_rescore(const RowKernels *kernels, Encoder encoder, Grid grid, Embedding embedding, const Layer *layers,
                int layer_count, CropList crops, int32_t *results)
{
    ptrdiff_t map_stride = 0;
    for (int i = 0; i < layer_count; i++)
        map_stride = volume(layers[i].in) > map_stride ? volume(layers[i].in) : map_stride;
    map_stride += 3 * CHANNEL_STEP; /* keeps a batch's maps out of each other's cache sets */

    Reader r;
    void *memory;
    int16_t *maps = hog_allocate(2 * BATCH * (size_t)map_stride * sizeof *maps, &memory);
    if (!maps || reader_open(&r, kernels, encoder, grid) != HOG_OK) {
        free(memory);
        return HOG_NO_MEMORY;
    }
    for (int first = 0; first < crops.count; first += BATCH) {
        const int count = crops.count - first < BATCH ? crops.count - first : BATCH;
        for (int i = 0; i < count; i++) {
            int16_t *out = maps + i * map_stride;
            reader_start(&r, crops, first + i);
            for (int y = 0; y < grid.rows - 1; y += grid.stride, out += layers[0].in.columns * embedding.channels) {
                reader_advance(&r, y);
                kernels->embed(&r.stream.blocks, r.block_colours, grid.columns - 1, grid.stride, encoder.k,
                               &embedding, out);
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
    Reader r;
    if (reader_open(&r, kernels, encoder, grid) != HOG_OK)
        return HOG_NO_MEMORY;
    for (int number = 0; number < crops.count; number++) {
        reader_start(&r, crops, number);
        for (int y = 0; y < grid.rows - 1; y += grid.stride) {
            reader_advance(&r, y);
            for (int x = 0; x < grid.columns - 1; x += grid.stride, pulses += BLOCK_BINS) {
                stream_count_pulses(&r.stream, x, pulses);
                *scales++ = r.stream.blocks.scale[x];
                *log_gain++ = (uint8_t)log_gain_level(r.stream.blocks.total[x]);
                for (int i = 0; i < 4 * COLOUR_FEATURES; i++)
                    *colours++ = (int8_t)(r.block_colours[i][x] / 256);
            }
        }
    }
    reader_close(&r);
    return HOG_OK;
}
