/* Reference: pvqcv/detection/_colour_features.py. */
#include <stdlib.h>

#include "network.h"

static void find_positions(Axis axis, int octave, int count, int limit, ptrdiff_t step, ptrdiff_t *out)
{
    for (int i = 0; i < count; i++) {
        const int64_t scaled = (int64_t)axis.start * axis.size + (int64_t)(2 + 2 * i) * axis.span;
        const int64_t position = scaled < 0 ? 0 : (scaled << octave) / axis.size;
        out[i] = (position < limit ? (ptrdiff_t)position : limit - 1) * step;
    }
}

static void rescale(int16_t *values, int count, int zero, int gain)
{
    const int limit = MAX_COLOUR_FEATURE;
    for (int i = 0; i < count; i++) {
        const int16_t feature = (int16_t)((int16_t)(values[i] - zero) * (int16_t)gain >> 12);
        values[i] = (int16_t)(256 * (feature < -limit ? -limit : feature > limit ? limit : feature));
    }
}

void hog_colour_features(SourceImage source, const Crop *crop, Grid grid, int16_t *colours)
{
    ptrdiff_t rows[2 * MAX_QUARTERS], columns[2 * MAX_QUARTERS];
    const ptrdiff_t stride = (ptrdiff_t)source.width * source.channels, next = source.channels > 1;
    find_positions(crop->rows, crop->octave, 2 * grid.rows, source.height, stride, rows);
    find_positions(crop->columns, crop->octave, 2 * grid.columns, source.width, source.channels, columns);

    const int count = grid.rows * grid.columns;
    int total = 0, spread = 0;
    for (int y = 0, i = 0; y < grid.rows; y++) {
        const uint8_t *upper = source.pixels + rows[2 * y], *lower = source.pixels + rows[2 * y + 1];
        for (int x = 0; x < grid.columns; x++, i++) {
            const uint8_t *a = upper + columns[2 * x], *b = upper + columns[2 * x + 1];
            const uint8_t *c = lower + columns[2 * x], *d = lower + columns[2 * x + 1];
            const int blue = a[0] + b[0] + c[0] + d[0], green = a[next] + b[next] + c[next] + d[next];
            const int red = a[2 * next] + b[2 * next] + c[2 * next] + d[2 * next];
            total += colours[i] = (int16_t)((blue + 2 * green + red) >> 2);
            colours[count + i] = (int16_t)(blue - green);
            colours[2 * count + i] = (int16_t)(red - green);
        }
    }
    const int mean = total / count;
    for (int i = 0; i < count; i++)
        spread += abs(colours[i] - mean);
    rescale(colours, count, mean, (1 << 17) / (spread / count + 16));
    rescale(colours + count, 2 * count, 0, (1 << 20) / (mean + 128));
}
