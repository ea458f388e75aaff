/* Correlation in AVX-512. It gives the same bits as portable.c. */
#include "kernels.h"
#include "simd/isa.h"

#ifdef PVQ_X86
#include <immintrin.h>

#define FLOATS_INLINE PVQ_INLINE PVQ_TARGET("avx512f")

typedef __m512 floats;
enum { FLOAT_LANES = 16 };

FLOATS_INLINE floats load(const float *p) { return _mm512_loadu_ps(p); }
FLOATS_INLINE floats repeat(float x) { return _mm512_set1_ps(x); }
FLOATS_INLINE floats add(floats a, floats b) { return _mm512_add_ps(a, b); }
FLOATS_INLINE floats multiply(floats a, floats b) { return _mm512_mul_ps(a, b); }
FLOATS_INLINE void store(float *p, floats a) { _mm512_storeu_ps(p, a); }
FLOATS_INLINE void prefetch(const void *p) { _mm_prefetch((const char *)p, _MM_HINT_T1); }

FLOATS_INLINE floats negate_if(floats a, uint32_t negative)
{
    static const int32_t sign_bits[2] = {0, INT32_MIN};
    return _mm512_castsi512_ps(_mm512_xor_si512(_mm512_castps_si512(a), _mm512_set1_epi32(sign_bits[negative])));
}

FLOATS_INLINE void load_transposed(const float *p, ptrdiff_t pitch, floats *to)
{
    for (int quarter = 0; quarter < 16; quarter += 4) {
        floats r[4];
        for (int i = 0; i < 4; i++) {
            const float *row = p + i * pitch + quarter;
            r[i] = _mm512_castps128_ps512(_mm_loadu_ps(row));
            r[i] = _mm512_insertf32x4(r[i], _mm_loadu_ps(row + 4 * pitch), 1);
            r[i] = _mm512_insertf32x4(r[i], _mm_loadu_ps(row + 8 * pitch), 2);
            r[i] = _mm512_insertf32x4(r[i], _mm_loadu_ps(row + 12 * pitch), 3);
        }
        floats low01 = _mm512_unpacklo_ps(r[0], r[1]), high01 = _mm512_unpackhi_ps(r[0], r[1]);
        floats low23 = _mm512_unpacklo_ps(r[2], r[3]), high23 = _mm512_unpackhi_ps(r[2], r[3]);
        to[quarter] = _mm512_shuffle_ps(low01, low23, 0x44);
        to[quarter + 1] = _mm512_shuffle_ps(low01, low23, 0xEE);
        to[quarter + 2] = _mm512_shuffle_ps(high01, high23, 0x44);
        to[quarter + 3] = _mm512_shuffle_ps(high01, high23, 0xEE);
    }
}

#include "correlate.h"

PVQ_TARGET("avx512f") void blocks_correlate_avx512(const blocks_correlate_job *job, void *scratch)
{
    correlate(job, scratch);
}
#endif
