#include "enumeration.h"

#include <stdlib.h>
#include <string.h>

#include "bits.h"

#if defined(__SSE2__)
#include <emmintrin.h>
#endif

/* `words` is a constant wherever it is 1 or 2, so these loops become plain machine arithmetic there. */

PVQ_INLINE void wide_add(uint64_t *sum, const uint64_t *term, uint64_t mask, ptrdiff_t words)
{
    uint64_t carry = 0;
    for (ptrdiff_t i = 0; i < words; i++) {
        uint64_t partial = sum[i] + carry;
        sum[i] = partial + (term[i] & mask);
        carry = (partial < carry) | (sum[i] < partial);
    }
}

PVQ_INLINE void wide_subtract(uint64_t *rest, const uint64_t *term, uint64_t mask, ptrdiff_t words)
{
    uint64_t borrow = 0;
    for (ptrdiff_t i = 0; i < words; i++) {
        uint64_t partial = rest[i] - borrow;
        borrow = (rest[i] < borrow) | (partial < (term[i] & mask));
        rest[i] = partial - (term[i] & mask);
    }
}

PVQ_INLINE int wide_less(const uint64_t *a, const uint64_t *b, ptrdiff_t words)
{
    int less = 0;
    for (ptrdiff_t i = 0; i < words; i++)
        less = (a[i] < b[i]) | ((a[i] == b[i]) & less);
    return less;
}

/* One bit for each of up to 64 components, set if it has pulses. Only those add to an index. */
PVQ_INLINE uint64_t occupied(const int32_t *pulses, ptrdiff_t count)
{
    uint64_t mask = 0;
    ptrdiff_t i = 0;
#if defined(__SSE2__)
    for (; count >= 16 && i < count; i += 16) {
        ptrdiff_t first = i + 16 <= count ? i : count - 16;
        const __m128i *four = (const __m128i *)(pulses + first);
        __m128i low = _mm_packs_epi32(_mm_loadu_si128(four), _mm_loadu_si128(four + 1));
        __m128i high = _mm_packs_epi32(_mm_loadu_si128(four + 2), _mm_loadu_si128(four + 3));
        __m128i empty = _mm_cmpeq_epi8(_mm_packs_epi16(low, high), _mm_setzero_si128());
        mask |= (uint64_t)(_mm_movemask_epi8(empty) ^ 0xffff) << first;
    }
#endif
    for (; i < count; i++)
        mask |= (uint64_t)(pulses[i] != 0) << i;
    return mask;
}

#define COUNT(table, pulses, dimensions) (book.table + ((pulses) * (book.n + 1) + (dimensions)) * words)
#define ALL UINT64_MAX

PVQ_INLINE int pack_one(pvq_codebook book, const int32_t *pulses, uint8_t *packed, uint64_t *index,
                        ptrdiff_t words)
{
    int64_t left = book.k;
    memset(index, 0, words * sizeof *index);
    for (ptrdiff_t start = 0; start < book.n; start += 64) {
        uint64_t mask = occupied(pulses + start, book.n - start < 64 ? book.n - start : 64);
        for (; mask; mask &= mask - 1) {
            ptrdiff_t place = start + lowest_bit(mask), after = book.n - 1 - place;
            int64_t value = pulses[place], size = value < 0 ? -value : value;
            if (size > left || !size || (!book.is_signed && value < 0))
                return 0;
            wide_add(index, COUNT(ball, left, after), ALL, words);
            wide_subtract(index, COUNT(ball, left - size, after), ALL, words);
            wide_add(index, COUNT(ball, left - 1, after), -(uint64_t)(value < 0), words);
            left -= size;
        }
    }
    for (ptrdiff_t i = 0; i < book.bytes; i++)
        packed[i] = (uint8_t)(index[words == 1 ? 0 : i >> 3] >> 8 * (i & 7));
    return left == 0 || left == book.k;
}

PVQ_INLINE int unpack_one(pvq_codebook book, const uint8_t *packed, int32_t *pulses, uint64_t *index,
                          ptrdiff_t words)
{
    memset(index, 0, words * sizeof *index);
    for (ptrdiff_t i = 0; i < book.bytes; i++)
        index[words == 1 ? 0 : i >> 3] |= (uint64_t)packed[i] << 8 * (i & 7);
    if (!wide_less(index, COUNT(surface, book.k, book.n), words))
        return 0;
    memset(pulses, 0, book.n * sizeof *pulses);
    int32_t left = book.k;
    for (ptrdiff_t after = book.n - 1; left > 0 && after >= 0; after--) {
        if (wide_less(index, COUNT(surface, left, after), words))
            continue;
        int negative = !wide_less(index, COUNT(ball, left, after), words);
        wide_subtract(index, COUNT(ball, left - 1, after), -(uint64_t)negative, words);
        int32_t size = 0;
        do
            wide_subtract(index, COUNT(surface, left - size, after), ALL, words);
        while (++size < left && !wide_less(index, COUNT(surface, left - size, after), words));
        pulses[book.n - 1 - after] = negative ? -size : size;
        left -= size;
    }
    return 1;
}

PVQ_INLINE ptrdiff_t pack_rows(pvq_codebook book, const int32_t *pulses, ptrdiff_t rows, uint8_t *packed,
                               uint64_t *index, ptrdiff_t words)
{
    ptrdiff_t row = 0;
    while (row < rows && pack_one(book, pulses + row * book.n, packed + row * book.bytes, index, words))
        row++;
    return row;
}

ptrdiff_t pvq_pack(const pvq_codebook *book, const int32_t *pulses, ptrdiff_t rows, uint8_t *packed)
{
    uint64_t narrow[2];
    if (book->words == 1)
        return pack_rows(*book, pulses, rows, packed, narrow, 1);
    if (book->words == 2)
        return pack_rows(*book, pulses, rows, packed, narrow, 2);
    uint64_t *wide = malloc(book->words * sizeof *wide);
    ptrdiff_t done = wide ? pack_rows(*book, pulses, rows, packed, wide, book->words) : -1;
    free(wide);
    return done;
}

PVQ_INLINE ptrdiff_t unpack_rows(pvq_codebook book, const uint8_t *packed, ptrdiff_t rows, int32_t *pulses,
                                 uint64_t *index, ptrdiff_t words)
{
    ptrdiff_t row = 0;
    while (row < rows && unpack_one(book, packed + row * book.bytes, pulses + row * book.n, index, words))
        row++;
    return row;
}

ptrdiff_t pvq_unpack(const pvq_codebook *book, const uint8_t *packed, ptrdiff_t rows, int32_t *pulses)
{
    uint64_t narrow[2];
    if (book->words == 1)
        return unpack_rows(*book, packed, rows, pulses, narrow, 1);
    if (book->words == 2)
        return unpack_rows(*book, packed, rows, pulses, narrow, 2);
    uint64_t *wide = malloc(book->words * sizeof *wide);
    ptrdiff_t done = wide ? unpack_rows(*book, packed, rows, pulses, wide, book->words) : -1;
    free(wide);
    return done;
}
