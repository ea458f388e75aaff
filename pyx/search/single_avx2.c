/* One query straight from unary codes, with no lists in between. The pulses of one byte of a unary code lie within
 * eight neighbouring components, so a shuffle picks all their values from the query at once. */
#include "simd/isa.h"

#ifdef PVQ_X86
#include <immintrin.h>
#include <math.h>
#include <string.h>

#include "search.h"
#include "unary.h"

typedef struct {
    __m128i sums;
    const int16_t *window; /* the query, from the component that the next byte starts in */
    uint64_t signs;        /* the next pulse's is the highest bit */
    uint32_t squares;      /* too few, as runs are cut at the ends of bytes */
} Reader;

PVQ_INLINE PVQ_TARGET("avx2") void add_byte(Reader *reader, unsigned value)
{
    const UnaryShuffle *entry = pvq_unary_shuffles + value;
    const __m128i window = _mm_loadu_si128((const __m128i *)reader->window);
    const __m128i values = _mm_shuffle_epi8(window, _mm_loadu_si128((const __m128i *)entry->shuffle));
    const __m128i signs = _mm_loadu_si128((const __m128i *)pvq_unary_signs[reader->signs >> 56]);
    reader->sums = _mm_add_epi16(reader->sums, _mm_sign_epi16(values, signs));
    reader->window += entry->zeros;
    reader->signs <<= entry->ones;
    reader->squares += entry->squares;
}

PVQ_TARGET("avx2") void pvq_scan_unary_avx2(const pvq_search *search, const uint8_t *codes,
                                            ptrdiff_t count, ptrdiff_t bytes, ptrdiff_t k)
{
    const ptrdiff_t n = search->rows / 2, last = (n + k - 2) / 8;
    const unsigned last_mask = 0xff >> (7 - (n + k - 2) % 8);
    int16_t components[8 * PVQ_MAX_CODE_BYTES + 8] = {0}; /* room for a damaged unary code of only 0s */
    uint16_t pulses[PVQ_MAX_DIRECT_PULSES];
    float inverse_norm;
    const pvq_lists one = {
        .count = 1, .k = k, .stride = (k + 7) / 8 * 8, .pulses = pulses, .inverse_norms = &inverse_norm};

    for (ptrdiff_t query = 0; query < search->queries; query++) {
        const float *worst = search->scores + query * search->top_k;
        for (ptrdiff_t i = 0; i < n; i++)
            components[i] = search->tables[query * search->rows + 2 * i];
        for (ptrdiff_t number = 0; number < count; number++) {
            const uint8_t *code = codes + number * bytes;
            Reader reader = {.window = components};
            memcpy(&reader.signs, code + bytes - 8, 8);
            UNROLLED_BY(4) for (ptrdiff_t at = 0; at < last; at++)
                add_byte(&reader, code[at]);
            add_byte(&reader, code[last] & last_mask);
            __m128i sums = _mm_add_epi16(reader.sums, _mm_srli_si128(reader.sums, 8));
            sums = _mm_add_epi16(sums, _mm_srli_si128(sums, 4));
            const float sum = (int16_t)_mm_cvtsi128_si32(_mm_add_epi16(sums, _mm_srli_si128(sums, 2)));

            /* Nearly every code loses even with too small a norm, so the true one is seldom needed. */
            const float magnitude = fabsf(sum);
            if (*worst > 0 && sum * magnitude < *worst * *worst * 0.999f * reader.squares)
                continue;
            pvq_list_unary(code, bytes, n, &one);
            if (sum * inverse_norm > *worst)
                pvq_heap_replace(search, query, sum * inverse_norm, search->first_id + number);
        }
    }
}
#endif
