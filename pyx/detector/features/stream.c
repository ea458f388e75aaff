#include "detector/features/stream.h"

#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#else
#include <time.h>
#endif

enum { SOURCE_ROWS_AHEAD = 6 };

void *hog_allocate(size_t bytes, void **owner)
{
    *owner = calloc(bytes + WIDEST_VECTOR, 1);
    return *owner ? (char *)*owner + (WIDEST_VECTOR - (uintptr_t)*owner % WIDEST_VECTOR) : NULL;
}

/* An odd number of cache lines, so that planes do not compete for cache sets. */
static ptrdiff_t pitch_for(ptrdiff_t count) { return ((count + ROW_SLACK) / 32 | 1) * 32; }

static void *take(uint16_t **free_memory, ptrdiff_t count)
{
    *free_memory += count;
    return *free_memory - count;
}

int stream_open(Stream *s, const RowKernels *kernels, Encoder encoder, int max_quarters, int max_blocks,
                double *seconds)
{
    const ptrdiff_t wide = pitch_for(4 * (ptrdiff_t)max_quarters), pitch = pitch_for(max_quarters);
    const ptrdiff_t block_pitch = pitch_for(max_blocks);
    const int pulse_rows = (encoder.k + 3) / 4 * 4;
    *s = (Stream){.kernels = kernels, .encoder = encoder, .seconds = seconds, .pixel_pitch = wide, .pitch = pitch};
    const size_t words = (size_t)((13 + BINS) * wide + 7 * BINS * pitch + (5 + pulse_rows) * block_pitch);
    uint16_t *memory = hog_allocate(words * sizeof *memory, &s->memory);
    if (!memory)
        return HOG_NO_MEMORY;

    s->taps.offsets = take(&memory, wide);
    s->taps.picks = take(&memory, wide);
    s->taps.weights = take(&memory, wide);
    for (int i = 0; i < 8; i++)
        s->pixels[i] = take(&memory, wide);
    s->projections = take(&memory, BINS * wide);
    for (int i = 0; i < 4; i++)
        s->quarters[i] = take(&memory, BINS * pitch);
    s->pooling = take(&memory, BINS * pitch);
    for (int i = 0; i < 2; i++) {
        s->resampled[i] = take(&memory, wide);
        s->cells[i] = take(&memory, BINS * pitch);
    }
    s->blocks.total = take(&memory, block_pitch);
    s->blocks.energy = take(&memory, block_pitch);
    s->blocks.scale = take(&memory, block_pitch);
    s->blocks.step_high = take(&memory, block_pitch);
    s->blocks.step_low = take(&memory, block_pitch);
    s->blocks.pulses = take(&memory, pulse_rows * block_pitch);
    s->blocks.pitch = block_pitch;
    s->blocks.bin_step = 1;
    stream_lap(s, -1);
    return HOG_OK;
}

void stream_close(Stream *s) { free(s->memory); }

static double seconds_now(void)
{
#ifdef _WIN32
    LARGE_INTEGER ticks, rate;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&rate);
    return (double)ticks.QuadPart / (double)rate.QuadPart;
#else
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
#endif
}

void stream_lap(Stream *s, int stage)
{
    if (!s->seconds)
        return;
    const double now = seconds_now();
    if (stage >= 0 && now > s->lap)
        s->seconds[stage] += now - s->lap;
    s->lap = now;
}

static int clamp(int x, int last) { return x < 0 ? 0 : x > last ? last : x; }

typedef struct {
    int first, second, second_weight; /* the weight is out of 256 */
} Tap;

static double axis_step(Axis axis) { return 1.0 / ((double)axis.size / axis.span); }

/* The arithmetic of OpenCV's INTER_LINEAR_EXACT, step for step, so that ties round alike. */
static inline Tap tap_at(Axis axis, double step, int position, int limit)
{
    const double source = step * (clamp(position - axis.border, axis.size - 1) + 0.5) - 0.5;
    const int whole = source < 0 ? -1 : (int)source;
    const double rounder = 0x1.8p52; /* adding it rounds to the nearest even integer */
    return (Tap){
        clamp(axis.start + clamp(whole, axis.span - 1), limit - 1),
        clamp(axis.start + clamp(whole + 1, axis.span - 1), limit - 1),
        (int)((source - whole) * 256 + rounder - rounder),
    };
}

static void plan_columns(Stream *s, Axis columns, int count)
{
    const int width = s->image.width, last_offset = width < 16 ? 0 : width - 16;
    const int lanes = s->kernels->vector_bytes / 2;
    const double step = axis_step(columns);
    const ColumnTaps taps = s->taps;
    int offset = 0;
    for (int x = 0; x < (count + lanes - 1) / lanes * lanes; x++) {
        Tap tap = tap_at(columns, step, x, width);
        if (x % 8 == 0)
            taps.offsets[x / 8] = offset = clamp(tap.first, last_offset);
        if (tap.second_weight % 256 == 0) { /* 256 does not fit a byte, so take two halves of one pixel */
            tap.first = tap.second = tap.second_weight ? tap.second : tap.first;
            tap.second_weight = 128;
        }
        taps.picks[2 * x] = (uint8_t)(tap.first - offset);
        taps.picks[2 * x + 1] = (uint8_t)(tap.second - offset);
        taps.weights[2 * x] = (uint8_t)(256 - tap.second_weight);
        taps.weights[2 * x + 1] = (uint8_t)tap.second_weight;
    }
}

static int pixel_count(const Stream *s) { return 4 * s->quarter_count + 2; }

void stream_start(Stream *s, Grey image, Axis columns, Axis rows, int quarter_count, int first_quarter_row)
{
    s->image = image;
    s->rows = rows;
    s->quarter_count = quarter_count;
    s->resampled_row[0] = s->resampled_row[1] = -1;
    s->next_quarter_row = s->first_quarter_row = first_quarter_row;
    s->next_pixel_row = 4 * first_quarter_row;
    plan_columns(s, columns, pixel_count(s));
}

static const int16_t *resampled_row(Stream *s, int y)
{
    if (s->resampled_row[y % 2] != y) {
        const uint8_t *source = s->image.pixels + y * s->image.stride;
        if (y + SOURCE_ROWS_AHEAD < s->image.height)
            prefetch_span(source + SOURCE_ROWS_AHEAD * s->image.stride, s->taps.offsets[0],
                          s->taps.offsets[(pixel_count(s) - 1) / 8] + 15);
        uint8_t widened[16] = {0};
        if (s->image.width < 16)
            source = memcpy(widened, source, (size_t)s->image.width);
        s->kernels->resample_columns(source, &s->taps, pixel_count(s), s->resampled[y % 2]);
        s->resampled_row[y % 2] = y;
    }
    return s->resampled[y % 2];
}

const uint16_t *stream_next_quarters(Stream *s)
{
    const int row = s->next_quarter_row++;
    const double step = axis_step(s->rows);
    for (; s->next_pixel_row < 4 * row + 6; s->next_pixel_row++) {
        const Tap tap = tap_at(s->rows, step, s->next_pixel_row, s->image.height);
        const int16_t *upper = resampled_row(s, tap.first), *lower = resampled_row(s, tap.second);
        s->kernels->blend_rows(upper, lower, tap.second_weight, pixel_count(s), s->pixels[s->next_pixel_row % 8]);
    }
    stream_lap(s, STAGE_RESIZE);

    const int16_t *pixels[6];
    for (int i = 0; i < 6; i++)
        pixels[i] = s->pixels[(4 * row + i) % 8];
    s->kernels->project(pixels, 4 * s->quarter_count, s->projections, s->pixel_pitch);
    s->kernels->bin(s->projections, s->pixel_pitch, s->quarter_count, s->quarters[row % 4], s->pitch);
    stream_lap(s, STAGE_CELLS);
    return s->quarters[row % 4];
}

const uint16_t *stream_next_cells(Stream *s)
{
    for (int missing = s->next_quarter_row == s->first_quarter_row ? 4 : 2; missing > 0; missing--)
        stream_next_quarters(s);
    const uint16_t *quarters[4];
    for (int i = 0; i < 4; i++)
        quarters[i] = s->quarters[(s->next_quarter_row + i) % 4];
    uint16_t *cells = s->cells[s->next_quarter_row / 2 % 2];
    s->kernels->pool(quarters, s->quarter_count / 2 - 1, s->pooling, cells, s->pitch);
    stream_lap(s, STAGE_CELLS);
    return cells;
}

void stream_encode(Stream *s, const uint16_t *upper, const uint16_t *lower, int count)
{
    const uint16_t *bins[BLOCK_BINS];
    for (int cell = 0; cell < 4; cell++)
        for (int bin = 0; bin < BINS; bin++)
            bins[cell * BINS + bin] = (cell < 2 ? upper : lower) + bin * s->pitch + cell % 2;
    stream_encode_bins(s, bins, count);
}

void stream_encode_bins(Stream *s, const uint16_t *const bins[BLOCK_BINS], int count)
{
    const Encoder encoder = s->encoder;
    const BlockRow blocks = s->blocks;
    s->kernels->encode(bins, count, encoder.k, &blocks);

    const uint32_t gain_floor = 1u << encoder.gain_floor_bits;
    for (int x = 0; x < count; x++) {
        const uint32_t gain = blocks.total[x] < gain_floor ? blocks.total[x] : gain_floor;
        blocks.scale[x] = (uint16_t)(encoder.inverse_norm[blocks.energy[x]] * gain >> encoder.gain_floor_bits);
    }
    stream_lap(s, STAGE_ENCODE);
}

void count_pulses(const BlockRow *blocks, int k, int x, uint8_t *counts)
{
    memset(counts, 0, BLOCK_BINS);
    for (int j = blocks->total[x] ? k - 1 : -1; j >= 0; j--)
        counts[blocks->pulses[j * blocks->pitch + x]]++;
}
