/* Runs the kernels without Python, for instruction sets that only an emulator has.
 * test_emulated.py writes a job to standard input, and reads the results from standard output. */
#include <stdio.h>
#include <stdlib.h>

#include "hog/scan.h"
#include SIMD_HEADER
#define ROW_KERNELS hog_emulated
#include "hog/rows_all.h"

static void *take_bytes(size_t bytes)
{
    void *data = malloc(bytes);
    if (fread(data, 1, bytes, stdin) != bytes)
        exit(2);
    return data;
}

static int take(void) { return *(int32_t *)take_bytes(4); }

static void give(const void *data, size_t bytes) { fwrite(data, 1, bytes, stdout); }

static Grey take_image(Grey *half)
{
    const int height = take(), width = take(), channels = take();
    const uint8_t *colour = take_bytes((size_t)height * width * channels);
    uint8_t *grey = malloc((size_t)height * width), *halved = malloc((size_t)(height / 2) * (width / 2));
    for (int y = 0; y < height; y++)
        hog_emulated.grey(colour + y * width * channels, channels, width, grey + y * width);
    for (int y = 0; y < height / 2; y++)
        hog_emulated.halve(grey + 2 * y * width, grey + (2 * y + 1) * width, width / 2, halved + y * (width / 2));
    *half = (Grey){halved, width / 2, width / 2, height / 2};
    return (Grey){grey, width, width, height};
}

static Encoder take_encoder(void)
{
    const int k = take(), quiet_bits = take();
    return (Encoder){k, quiet_bits, take_bytes(2 * (size_t)(k * k + 1))};
}

int main(void)
{
    Grey octaves[2];
    octaves[0] = take_image(&octaves[1]);
    const Encoder encoder = take_encoder();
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
