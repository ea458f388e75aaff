/* The sum of absolute differences of two 8x8 patches, for block_matching.pxi. */
#include <stddef.h>
#include <stdint.h>

#if defined(__SSE2__) || defined(_M_X64) /* which every 64-bit x86 has */
#include <emmintrin.h>

static inline __m128i two_rows(const uint8_t *row, ptrdiff_t stride) {
    return _mm_unpacklo_epi64(_mm_loadl_epi64((const __m128i *)row),
                              _mm_loadl_epi64((const __m128i *)(row + stride)));
}

static inline int patch_difference(const uint8_t *a, const uint8_t *b, ptrdiff_t stride) {
    __m128i sums = _mm_setzero_si128();
    for (int y = 0; y < 8; y += 2)
        sums = _mm_add_epi32(sums, _mm_sad_epu8(two_rows(a + y * stride, stride), two_rows(b + y * stride, stride)));
    return _mm_cvtsi128_si32(_mm_add_epi32(sums, _mm_srli_si128(sums, 8)));
}
#else
static inline int patch_difference(const uint8_t *a, const uint8_t *b, ptrdiff_t stride) {
    int sum = 0;
    for (int y = 0; y < 8; y++)
        for (int x = 0; x < 8; x++) {
            int difference = a[y * stride + x] - b[y * stride + x];
            sum += difference < 0 ? -difference : difference;
        }
    return sum;
}
#endif
