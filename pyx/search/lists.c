/* Stored codes to lists of pulses. pvqcv/matching/_layouts.py describes a unary code. */
#include <math.h>
#include <string.h>

#include "search.h"
#include "unary.h"

/* Eight 16-bit lanes. Every CPU with vectors has these, so this file needs no build for each instruction set. */
#if defined(PVQ_GNU)
typedef uint16_t U16x8 __attribute__((vector_size(16)));
#define LANE(vector, lane) (vector)[lane]
static inline U16x8 add_u16x8(U16x8 a, U16x8 b) { return a + b; }
#else
#include "simd/portable.h"
typedef vec U16x8;
#define LANE(vector, lane) (vector).u16[lane]
#define add_u16x8 vec_add16
#endif

static inline void store_u16x8(void *to, U16x8 lanes) { memcpy(to, &lanes, sizeof lanes); }

/* What one byte of a unary code says, so that a code is read without a branch for each pulse. */
typedef struct {
    U16x8 places;        /* for each 1, twice the 0s below it */
    U16x8 advance;       /* twice its 0s, in every lane */
    uint64_t ones_bytes; /* its 1s, as the room that their places take */
    uint32_t squares;    /* the squared lengths of its runs of 1s, summed */
    uint32_t first_run;  /* twice the 1s at its low end */
    uint32_t last_run;   /* the 1s at its high end */
    uint32_t run_passes; /* all ones if the byte is, so that a run goes right through */
    uint64_t padding;    /* to 64 bytes */
} UnaryByte;

static UnaryByte unary_bytes[256];
static U16x8 sign_bytes[256];
UnaryShuffle pvq_unary_shuffles[256];
int16_t pvq_unary_signs[256][8];

void pvq_prepare_unary(void)
{
    for (int value = 0; value < 256; value++) {
        UnaryByte byte = {.run_passes = value == 255 ? UINT32_MAX : 0};
        int ones = 0, zeros = 0;
        for (int bit = 0; bit < 8; bit++) {
            LANE(sign_bytes[value], bit) = value >> (7 - bit) & 1;
            if (value >> bit & 1) {
                LANE(byte.places, ones++) = 2 * zeros;
                byte.squares += 2 * byte.last_run++ + 1;
                byte.first_run += zeros ? 0 : 2;
            } else {
                zeros++;
                byte.last_run = 0;
            }
        }
        for (int lane = 0; lane < 8; lane++)
            LANE(byte.advance, lane) = 2 * zeros;
        byte.ones_bytes = ones * sizeof(uint16_t);
        unary_bytes[value] = byte;

        pvq_unary_shuffles[value] = (UnaryShuffle){.zeros = zeros, .ones = ones, .squares = byte.squares};
        for (int i = 0; i < 16; i++) {
            pvq_unary_shuffles[value].shuffle[i] = i / 2 < ones ? LANE(byte.places, i / 2) + i % 2 : 0x80;
            pvq_unary_signs[value][i / 2] = LANE(sign_bytes[value], i / 2) ? -1 : 1;
        }
    }
}

static void list_null(const pvq_lists *lists, ptrdiff_t code)
{
    memset(lists->pulses + code * lists->stride, 0, lists->stride * sizeof *lists->pulses);
    lists->inverse_norms[code] = 0;
}

static inline float inverse_norm(int64_t squares) { return 1 / sqrtf((float)squares); }

typedef struct {
    char *next;
    U16x8 base;
    uint32_t squares, run;
} UnaryReader;

static inline void read_byte(UnaryReader *reader, const UnaryByte *byte)
{
    store_u16x8(reader->next, add_u16x8(byte->places, reader->base));
    reader->next += byte->ones_bytes;
    reader->base = add_u16x8(reader->base, byte->advance);
    reader->squares += byte->squares + reader->run * byte->first_run; /* (a + b)^2 = a^2 + b^2 + 2ab */
    reader->run = (reader->run & byte->run_passes) + byte->last_run;
}

void pvq_list_unary(const uint8_t *codes, ptrdiff_t bytes, ptrdiff_t n, const pvq_lists *lists)
{
    /* A batch of places is written before any is read back, which would otherwise stall on the stores. */
    enum { BATCH = 8 };
    U16x8 places[BATCH][PVQ_MAX_CODE_BYTES + 8];
    const U16x8 zero = {0};
    const ptrdiff_t k = lists->k, vectors = lists->stride / 8, last = (n + k - 2) / 8;
    const unsigned last_mask = 0xff >> (7 - (n + k - 2) % 8);
    for (ptrdiff_t first = 0; first < lists->count; first += BATCH) {
        const ptrdiff_t batch = lists->count - first < BATCH ? lists->count - first : BATCH;
        uint32_t squares[BATCH];
        for (ptrdiff_t i = 0; i < batch; i++) {
            const uint8_t *code = codes + (first + i) * bytes;
            UnaryReader reader = {.next = (char *)places[i]};
            UNROLLED_BY(4) for (ptrdiff_t at = 0; at < last; at++)
                read_byte(&reader, unary_bytes + code[at]);
            read_byte(&reader, unary_bytes + (code[last] & last_mask));
            store_u16x8(reader.next, zero);
            squares[i] = reader.next - (char *)places[i] == 2 * k ? reader.squares : 0;
        }
        for (ptrdiff_t i = 0; i < batch; i++) {
            if (!squares[i]) {
                list_null(lists, first + i);
                continue;
            }
            const uint8_t *signs = codes + (first + i + 1) * bytes - 1;
            uint16_t *pulses = lists->pulses + (first + i) * 8 * vectors;
            for (ptrdiff_t at = 0; at < vectors; at++)
                store_u16x8(pulses + 8 * at, add_u16x8(places[i][at], sign_bytes[signs[-at]]));
            lists->inverse_norms[first + i] = inverse_norm(squares[i]);
        }
    }
}

void pvq_list_points(const int32_t *points, ptrdiff_t n, const pvq_lists *lists)
{
    for (ptrdiff_t code = 0; code < lists->count; code++, points += n) {
        uint16_t *pulses = lists->pulses + code * lists->stride;
        int64_t listed = 0, squares = 0;
        list_null(lists, code);
        for (ptrdiff_t i = 0; i < n && listed <= lists->k; i++) {
            const int64_t value = points[i], size = value < 0 ? -value : value;
            for (int64_t at = listed; at < listed + size && at < lists->k; at++)
                pulses[at] = (uint16_t)(2 * i + (value < 0));
            listed += size;
            squares += size * size;
        }
        if (listed == lists->k)
            lists->inverse_norms[code] = inverse_norm(squares);
        else
            list_null(lists, code);
    }
}

int pvq_largest_pulse(const pvq_lists *lists)
{
    int16_t largest = INT16_MIN; /* signed, because SSE2 has no unsigned maximum */
    UNROLLED_BY(8) for (ptrdiff_t i = 0; i < lists->count * lists->stride; i++) {
        const int16_t shifted = (int16_t)(lists->pulses[i] - 0x8000);
        largest = shifted > largest ? shifted : largest;
    }
    return largest + 0x8000;
}
