/* The kernels in AVX2. They give the same bits as portable.c. */
#include "kernels.h"
#include "simd/isa.h"

#ifdef PVQ_X86
#include <immintrin.h>

#define FLOATS_INLINE PVQ_INLINE PVQ_TARGET("avx2")

typedef __m256 floats;
enum { FLOAT_LANES = BLOCKS_LANES };

FLOATS_INLINE floats load(const float *p) { return _mm256_loadu_ps(p); }
FLOATS_INLINE floats repeat(float x) { return _mm256_set1_ps(x); }
FLOATS_INLINE floats add(floats a, floats b) { return _mm256_add_ps(a, b); }
FLOATS_INLINE floats multiply(floats a, floats b) { return _mm256_mul_ps(a, b); }
FLOATS_INLINE void store(float *p, floats a) { _mm256_storeu_ps(p, a); }
FLOATS_INLINE void prefetch(const void *p) { _mm_prefetch((const char *)p, _MM_HINT_T1); }

FLOATS_INLINE floats negate_if(floats a, uint32_t negative)
{
    static const float sign_bits[2] = {0.0f, -0.0f};
    return _mm256_xor_ps(a, repeat(sign_bits[negative]));
}

FLOATS_INLINE void load_transposed(const float *p, ptrdiff_t pitch, floats *to)
{
    for (int half = 0; half < 8; half += 4) {
        floats r[4];
        for (int i = 0; i < 4; i++)
            r[i] = _mm256_loadu2_m128(p + (i + 4) * pitch + half, p + i * pitch + half);
        floats low01 = _mm256_unpacklo_ps(r[0], r[1]), high01 = _mm256_unpackhi_ps(r[0], r[1]);
        floats low23 = _mm256_unpacklo_ps(r[2], r[3]), high23 = _mm256_unpackhi_ps(r[2], r[3]);
        to[half] = _mm256_shuffle_ps(low01, low23, 0x44);
        to[half + 1] = _mm256_shuffle_ps(low01, low23, 0xEE);
        to[half + 2] = _mm256_shuffle_ps(high01, high23, 0x44);
        to[half + 3] = _mm256_shuffle_ps(high01, high23, 0xEE);
    }
}

#include "correlate.h"
#include "encode.h"
#include "transform.h"

#define AVX2 PVQ_TARGET("avx2")
AVX2 void blocks_transform_avx2(const blocks_transform_job *job, void *scratch) { transform(job, scratch); }
AVX2 void blocks_encode_avx2(const blocks_encode_job *job, void *scratch) { encode(job, scratch); }
AVX2 void blocks_correlate_avx2(const blocks_correlate_job *job, void *scratch) { correlate(job, scratch); }
#endif
