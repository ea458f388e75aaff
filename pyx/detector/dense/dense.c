#include "detector/dense/dense.h"

#include <stdlib.h>

int hog_level_exposure(DenseInput *input, int rows, int columns)
{
    int step = EXPOSURE_STEP;
    while (rows > step * MAX_QUARTERS || columns > step * MAX_QUARTERS)
        step *= 2;
    rows = (rows + step - 1) / step, columns = (columns + step - 1) / step;
    int16_t *samples = malloc((size_t)COLOUR_FEATURES * rows * columns * sizeof *samples);
    if (!samples)
        return HOG_NO_MEMORY;
    hog_sample_colours(&input->source, &input->view, rows, columns, step, samples);
    input->exposure = hog_exposure(samples, rows * columns);
    free(samples);
    return HOG_OK;
}

int hog_embed_tiles(const DenseInput *input, const Rect *tiles, int count)
{
    const int channels = input->embedding.channels;
    CropReader reader;
    void *memory;
    int16_t *row = hog_allocate((size_t)TILE_COLUMNS * channels * sizeof *row, &memory);
    if (!row || reader_open(&reader, input->kernels, input->encoder, 2 * TILE_ROWS, 2 * TILE_COLUMNS) != HOG_OK) {
        free(memory);
        return HOG_NO_MEMORY;
    }
    reader.stream.blocks.bin_step = channels / WEIGHT_STEP;
    for (const Rect *tile = tiles; tile < tiles + count; tile++) {
        const int columns = tile->right - tile->left;
        Crop crop = input->view;
        crop.columns.border -= 8 * tile->left, crop.rows.border -= 8 * tile->top;
        reader_start(&reader, &input->source, &crop, (Grid){2 * (tile->bottom - tile->top), 2 * columns, 2},
                     &input->exposure);
        for (int y = tile->top; y < tile->bottom; y++) {
            reader_next_row(&reader);
            input->kernels->embed(&reader.blocks, reader.block_colours, columns, 2, input->encoder.k,
                                  &input->embedding, row);
            input->kernels->to_activations(row, columns * channels, map_cell(input->out, tile->left, y));
        }
    }
    reader_close(&reader);
    free(memory);
    return HOG_OK;
}

static int clamp(int x, int limit) { return x < 0 ? 0 : x > limit ? limit : x; }

static void mark_cells(const Rect *tiles, int count, int halvings, int margin, int rows, int columns,
                       uint8_t *marks, int value)
{
    for (const Rect *tile = tiles; tile < tiles + count; tile++) {
        const int left = clamp((tile->left >> halvings) - margin, columns);
        const int right = clamp(((tile->right - 1) >> halvings) + 1 + margin, columns);
        const int bottom = clamp(((tile->bottom - 1) >> halvings) + 1 + margin, rows);
        for (int y = clamp((tile->top >> halvings) - margin, rows); y < bottom; y++)
            memset(marks + (ptrdiff_t)y * columns + left, value, (size_t)(right - left));
    }
}

static int list_marked(int rows, int columns, const uint8_t *marks, Cell *cells)
{
    int listed = 0;
    for (int y = 0; y < rows; y++, marks += columns) {
        const uint8_t *first = memchr(marks, 1, (size_t)columns); /* most rows of a zoom level are empty */
        for (int x = first ? (int)(first - marks) : columns; x < columns; x++)
            if (marks[x])
                cells[listed++] = (Cell){x, y};
    }
    return listed;
}

int hog_list_cells(const Rect *tiles, int count, int halvings, int margin, int rows, int columns, uint8_t *marks,
                   Cell *cells)
{
    memset(marks, 0, (size_t)rows * columns);
    mark_cells(tiles, count, halvings, margin, rows, columns, marks, 1);
    return list_marked(rows, columns, marks, cells);
}

int hog_list_ring(const Rect *tiles, int count, int halvings, int rows, int columns, uint8_t *marks, Cell *cells)
{
    memset(marks, 0, (size_t)rows * columns);
    mark_cells(tiles, count, halvings, 1, rows, columns, marks, 1);
    mark_cells(tiles, count, halvings, 0, rows, columns, marks, 0);
    return list_marked(rows, columns, marks, cells);
}
