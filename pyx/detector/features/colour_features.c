#include "detector/features/colour_features.h"

#include <stdlib.h>

enum { ROWS_AHEAD = 2 };

/* Two source positions for each quarter cell. One division is done, and its remainder carried on. */
static void find_positions(Axis axis, int octave, int count, int step, int limit, int *out)
{
    const int64_t unit = (int64_t)1 << octave, size = axis.size;
    const int64_t first = ((int64_t)axis.start * size + (int64_t)(2 - axis.border) * axis.span) * unit;
    const int64_t moves[2] = {2 * axis.span * unit, (4 * step - 2) * unit * axis.span};
    const int64_t wholes[2] = {moves[0] / size, moves[1] / size}, parts[2] = {moves[0] % size, moves[1] % size};
    int64_t position = first / size, part = first % size;
    if (part < 0)
        position--, part += size;
    for (int i = 0; i < 2 * count; i++) {
        out[i] = position < 0 ? 0 : position < limit ? (int)position : limit - 1;
        part += parts[i % 2];
        position += wholes[i % 2] + (part >= size);
        part -= part >= size ? size : 0;
    }
}

/* Sums of four samples from each of three interleaved channels, or from one that stands for all. */
static void sum_pixels(const SourceImage *source, const int y[2], const int *x, int count, int16_t *restrict blue,
                       int16_t *restrict green, int16_t *restrict red)
{
    const uint8_t *upper = source->pixels + y[0] * source->stride, *lower = source->pixels + y[1] * source->stride;
    const ptrdiff_t channels = source->channels;
    int i = 0;
    if (channels == 1)
        for (; i < count; i++)
            blue[i] = green[i] = red[i] = upper[x[2 * i]] + upper[x[2 * i + 1]] + lower[x[2 * i]] + lower[x[2 * i + 1]];
    for (; i < count && x[2 * i + 1] < source->width - 1; i++) { /* a word reads one byte past its pixel */
        uint32_t a, b, c, d;
        memcpy(&a, upper + x[2 * i] * channels, 4), memcpy(&b, upper + x[2 * i + 1] * channels, 4);
        memcpy(&c, lower + x[2 * i] * channels, 4), memcpy(&d, lower + x[2 * i + 1] * channels, 4);
        const uint32_t mask = 0x00FF00FF;
        const uint32_t even = (a & mask) + (b & mask) + (c & mask) + (d & mask);
        const uint32_t odd = (a >> 8 & mask) + (b >> 8 & mask) + (c >> 8 & mask) + (d >> 8 & mask);
        blue[i] = (int16_t)even, green[i] = (int16_t)odd, red[i] = (int16_t)(even >> 16);
    }
    for (; i < count; i++) {
        const uint8_t *a = upper + x[2 * i] * channels, *b = upper + x[2 * i + 1] * channels;
        const uint8_t *c = lower + x[2 * i] * channels, *d = lower + x[2 * i + 1] * channels;
        blue[i] = a[0] + b[0] + c[0] + d[0], green[i] = a[1] + b[1] + c[1] + d[1], red[i] = a[2] + b[2] + c[2] + d[2];
    }
}

static inline int16_t clamp_sum(int x) { return (int16_t)(x < 0 ? 0 : x > 4 * 255 ? 4 * 255 : x); }

/* Takes sums of luma in all three channels, and adds the chroma at each quarter cell's first sample. */
static void add_chroma(Chroma c, int y, const int *x, int count, int16_t *restrict blue, int16_t *restrict green,
                       int16_t *restrict red)
{
    /* BT.601 in Q8: black, luma, U to blue, U to green, V to green and V to red. */
    static const int16_t matrices[2][6] = {{16, 298, 516, -100, -208, 409}, {0, 256, 454, -88, -183, 359}};
    const int16_t *m = matrices[c.full_range != 0];
    const uint8_t *u = c.u + (y >> c.y_shift) * c.u_stride, *v = c.v + (y >> c.y_shift) * c.v_stride;
    for (int i = 0; i < count; i++)
        blue[i] = u[x[2 * i] >> c.x_shift], red[i] = v[x[2 * i] >> c.x_shift];
    for (int i = 0; i < count; i++) {
        const int16_t cb = (int16_t)(4 * blue[i] - 512), cr = (int16_t)(4 * red[i] - 512);
        const int luma = (int16_t)(green[i] - 4 * m[0]) * m[1];
        blue[i] = clamp_sum((luma + m[2] * cb) >> 8);
        green[i] = clamp_sum((luma + m[3] * cb + m[4] * cr) >> 8);
        red[i] = clamp_sum((luma + m[5] * cr) >> 8);
    }
}

PVQ_INLINE void prefetch_rows(const SourceImage *source, const int y[2], int left, int right)
{
    for (int i = 0; i < 2; i++)
        prefetch_span(source->pixels + y[i] * source->stride, left * source->channels, right * source->channels);
    const Chroma *c = &source->chroma;
    if (c->u) {
        prefetch_span(c->u + (y[0] >> c->y_shift) * c->u_stride, left >> c->x_shift, right >> c->x_shift);
        prefetch_span(c->v + (y[0] >> c->y_shift) * c->v_stride, left >> c->x_shift, right >> c->x_shift);
    }
}

void hog_sample_colours(const SourceImage *source, const Crop *crop, int rows, int columns, int step, int16_t *out)
{
    int y[2 * MAX_QUARTERS], x[2 * MAX_QUARTERS];
    find_positions(crop->rows, crop->octave, rows, step, source->height, y);
    find_positions(crop->columns, crop->octave, columns, step, source->width, x);
    const int count = rows * columns;
    int16_t *green = out, *blue = out + count, *red = out + 2 * count;
    for (int row = 0, i = 0; row < rows; row++, i += columns) {
        if (row + ROWS_AHEAD < rows)
            prefetch_rows(source, y + 2 * (row + ROWS_AHEAD), x[0], x[2 * columns - 1]);
        sum_pixels(source, y + 2 * row, x, columns, blue + i, green + i, red + i);
        if (source->chroma.u)
            add_chroma(source->chroma, y[2 * row], x, columns, blue + i, green + i, red + i);
    }
    for (int i = 0; i < count; i++) {
        const int16_t b = blue[i], g = green[i], r = red[i];
        out[i] = (int16_t)((int16_t)(b + 2 * g + r) >> 2), blue[i] = (int16_t)(b - g), red[i] = (int16_t)(r - g);
    }
}

Exposure hog_exposure(const int16_t *samples, int count)
{
    int total = 0, spread = 0;
    for (int i = 0; i < count; i++)
        total += samples[i];
    const int mean = total / count;
    for (int i = 0; i < count; i++)
        spread += abs(samples[i] - mean);
    return (Exposure){mean, spread / count};
}

static void rescale(int16_t *values, int count, int zero, int gain)
{
    const int16_t limit = MAX_COLOUR_FEATURE;
    for (int i = 0; i < count; i++) {
        const int16_t feature = (int16_t)((int16_t)(values[i] - zero) * (int16_t)gain >> 12);
        values[i] = (int16_t)(256 * (feature < -limit ? -limit : feature > limit ? limit : feature));
    }
}

void hog_normalise_colours(int16_t *samples, int count, Exposure exposure)
{
    rescale(samples, count, exposure.mean, (1 << 17) / (exposure.contrast + 16));
    rescale(samples + count, 2 * count, 0, (1 << 20) / (exposure.mean + 128));
}
