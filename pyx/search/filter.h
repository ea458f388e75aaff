/* The filter of fast_scan.h, with a code in each byte of a vector. Included once for each instruction set.
 * The plain version is in scan_portable.c. */
#include <string.h>

#include "fast_scan.h"
#include "lanes.h"

enum { BLOCK_VECTORS = PVQ_BLOCK_CODES / VEC_BYTES, PREFETCH_BYTES = 2048 };

/* 16-bit lanes for the codes in the even bytes of a vector, and for those in the odd. */
typedef struct {
    vec even, odd;
} Halves;

VEC_INLINE vec low_nibbles(vec bytes) { return vec_and(bytes, vec_set16(0x0f0f)); }

VEC_INLINE Halves widen(vec bytes)
{
    const vec odd = vec_shift_right16(bytes, 8);
    return (Halves){.even = vec_sub16(bytes, vec_mul16(odd, vec_set16(256))), .odd = odd};
}

VEC_INLINE vec margin_of(const pvq_filter *filter, vec sum, vec clipped, vec norm)
{
    const vec bound = vec_add16(sum, vec_mul16(clipped, vec_set16(filter->pulse_weight)));
    const vec needed = vec_mul_high16(vec_mul16(norm, vec_set16(256)), vec_set16(filter->norm_weight));
    return vec_sub16(bound, vec_add16(needed, vec_set16(filter->offset)));
}

/* The margins are positive for the codes that pass. */
VEC_INLINE void bound_block(const pvq_filter *filter, const uint8_t *row, ptrdiff_t ahead, Halves *margins)
{
    /* Bytes are summed in pairs, as 16-bit numbers. The odd ones are summed apart too, to take out later. */
    vec both[BLOCK_VECTORS], odd[BLOCK_VECTORS];
    for (int v = 0; v < BLOCK_VECTORS; v++)
        both[v] = odd[v] = vec_set16(0);
    const uint8_t *table = filter->tables;
    UNROLLED_BY(2) for (ptrdiff_t byte = 0; byte < filter->width; byte++, row += PVQ_BLOCK_CODES, table += 32) {
        PREFETCH(row, ahead);
        const vec low_table = vec_repeat_group(table), high_table = vec_repeat_group(table + 16);
        for (int v = 0; v < BLOCK_VECTORS; v++) {
            const vec codes = vec_load(row + v * VEC_BYTES);
            const vec low = vec_shuffle8(low_table, low_nibbles(codes));
            const vec sum = vec_add16(low, vec_shuffle8(high_table, low_nibbles(vec_shift_right16(codes, 4))));
            both[v] = vec_add16(both[v], sum);
            odd[v] = vec_add16(odd[v], vec_shift_right16(sum, 8));
        }
    }
    PREFETCH(row, ahead);
    PREFETCH(row, ahead + PVQ_BLOCK_CODES);
    for (int v = 0; v < BLOCK_VECTORS; v++, row += VEC_BYTES) {
        const Halves clipped = widen(vec_load(row)), norms = widen(vec_load(row + PVQ_BLOCK_CODES));
        const vec even = vec_sub16(both[v], vec_mul16(odd[v], vec_set16(256)));
        margins[v].even = margin_of(filter, even, clipped.even, norms.even);
        margins[v].odd = margin_of(filter, odd[v], clipped.odd, norms.odd);
    }
}

VEC_KERNEL ptrdiff_t filter_codes(const pvq_filter *given, ptrdiff_t *start, ptrdiff_t stop, ptrdiff_t enough,
                                  ptrdiff_t *candidates)
{
    const pvq_filter filter = *given;
    const ptrdiff_t rows = filter.width + PVQ_EXTRA_ROWS, lowest = *start;
    ptrdiff_t first = lowest - lowest % PVQ_BLOCK_CODES, count = 0;
    for (; first < stop && count < enough; first += PVQ_BLOCK_CODES) {
        const int has_room = (stop - first - PVQ_BLOCK_CODES) * rows >= PREFETCH_BYTES;
        Halves margins[BLOCK_VECTORS];
        bound_block(&filter, filter.blocks + first * rows, has_room ? PREFETCH_BYTES : 0, margins);
        vec max_margin = vec_set16(0);
        for (int v = 0; v < BLOCK_VECTORS; v++)
            max_margin = vec_max16(max_margin, vec_max16(margins[v].even, margins[v].odd));
        if (!any_positive(max_margin))
            continue;

        /* A byte for each code, in order, that is not 0 if it passes. Most words of them are all 0. */
        uint8_t passed[PVQ_BLOCK_CODES];
        for (int v = 0; v < BLOCK_VECTORS; v++) {
            const vec zero = vec_set16(0), one = vec_set16(1);
            const vec even_fails = vec_sub_or_zero16(one, vec_max16(margins[v].even, zero));
            const vec odd_fails = vec_sub_or_zero16(one, vec_max16(margins[v].odd, zero));
            const vec fails = vec_add16(even_fails, vec_mul16(odd_fails, vec_set16(256)));
            vec_store(passed + v * VEC_BYTES, vec_xor(fails, vec_set16(0x0101)));
        }
        for (int word = 0; word < PVQ_BLOCK_CODES; word += 8) {
            uint64_t any;
            memcpy(&any, passed + word, sizeof any);
            for (int i = word; any && i < word + 8; i++) {
                candidates[count] = first + i;
                count += passed[i] & (first + i >= lowest) & (first + i < stop);
            }
        }
    }
    *start = first;
    return count;
}
