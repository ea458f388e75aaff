/* Runs the kernels without Python, for instruction sets that only an emulator has.
 * test_emulated.py writes a job to standard input, and reads the results from standard output. */
#include <stdio.h>
#include <stdlib.h>

#include "detector/svm/crop_network.h"
#include "detector/svm/scan.h"
#include SIMD_HEADER
#define ROW_KERNELS hog_emulated
#include "detector/rows_all.h"

static void *take_bytes(size_t bytes)
{
    void *data = malloc(bytes);
    if (fread(data, 1, bytes, stdin) != bytes)
        exit(2);
    return data;
}

static int take(void) { return *(int32_t *)take_bytes(4); }

static void give(const void *data, size_t bytes) { fwrite(data, 1, bytes, stdout); }

static SourceImage take_image(Grey octaves[2])
{
    const int height = take(), width = take(), channels = take();
    const uint8_t *colour = take_bytes((size_t)height * width * channels);
    uint8_t *grey = malloc((size_t)height * width), *halved = malloc((size_t)(height / 2) * (width / 2));
    for (int y = 0; y < height; y++)
        hog_emulated.grey(colour + y * width * channels, channels, width, grey + y * width);
    for (int y = 0; y < height / 2; y++)
        hog_emulated.halve(grey + 2 * y * width, grey + (2 * y + 1) * width, width / 2, halved + y * (width / 2));
    octaves[0] = (Grey){grey, width, width, height};
    octaves[1] = (Grey){halved, width / 2, width / 2, height / 2};
    return (SourceImage){colour, width * channels, width, height, channels};
}

static Encoder take_encoder(void)
{
    const int k = take(), gain_floor_bits = take();
    return (Encoder){k, gain_floor_bits, take_bytes(2 * (size_t)(k * k + 1))};
}

static int scan(const Grey *octaves, Encoder encoder)
{
    const int rows = take(), columns = take();
    const Window window = {rows, columns, take_bytes((size_t)rows * columns * BLOCK_BINS)};
    for (int levels = take(); levels > 0; levels--) {
        Band band = {.image = octaves[take()]};
        band.columns = *(Axis *)take_bytes(sizeof(Axis));
        band.rows = *(Axis *)take_bytes(sizeof(Axis));
        band.row_count = take();
        band.window_columns = take();
        const size_t bytes = 2 * (size_t)band.row_count * band.window_columns;
        band.scores = malloc(bytes);
        if (hog_scan(&hog_emulated, encoder, window, &band, 1, NULL) != HOG_OK)
            return 1;
        give(band.scores, bytes);
    }
    return 0;
}

static int rescore(SourceImage source, const Grey *octaves, Encoder encoder)
{
    const Grid grid = *(Grid *)take_bytes(sizeof(Grid));
    Embedding embedding = {.channels = take()};
    embedding.pulse_weights = take_bytes(2 * BLOCK_BINS * embedding.channels);
    embedding.log_gain_weights = take_bytes(2 * LOG_GAIN_LEVELS * embedding.channels);
    embedding.colour_weights = take_bytes(2 * 4 * COLOUR_FEATURES * embedding.channels);
    Layer layers[4];
    const int layer_count = take();
    for (Layer *l = layers; l < layers + layer_count; l++) {
        const int32_t *n = take_bytes(11 * 4);
        *l = (Layer){{n[0], n[1], n[2]}, {n[3], n[4], n[5]}, n[6], n[7], n[8], n[9], n[10], NULL, NULL};
        l->weights = take_bytes(2 * l->out.channels * l->height * l->width * l->in.channels);
        l->biases = take_bytes(4 * l->out.channels);
    }
    Crop crops[16];
    const int count = take();
    for (Crop *crop = crops; crop < crops + count; crop++) {
        crop->image = octaves[crop->octave = take()];
        crop->columns = *(Axis *)take_bytes(sizeof(Axis));
        crop->rows = *(Axis *)take_bytes(sizeof(Axis));
    }
    int32_t results[16 * CHANNEL_STEP];
    const CropList list = {source, crops, count};
    const int status = hog_rescore(&hog_emulated, encoder, grid, embedding, layers, layer_count, list, results);
    give(results, count * CHANNEL_STEP * sizeof *results);
    return status;
}

int main(void)
{
    Grey octaves[2];
    const SourceImage source = take_image(octaves);
    const Encoder encoder = take_encoder();
    return take() ? rescore(source, octaves, encoder) : scan(octaves, encoder);
}
