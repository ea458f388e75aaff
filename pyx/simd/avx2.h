/* The operations of portable.h in AVX2. */
#ifndef PVQ_SIMD_AVX2_H
#define PVQ_SIMD_AVX2_H

#include <immintrin.h>

#include "compiler.h"

#define VEC_BYTES 32
#define VEC_REGISTER "x"
#ifdef VEC_DOT4
#define VEC_TARGET PVQ_TARGET("avx2,avxvnni")
#else
#define VEC_TARGET PVQ_TARGET("avx2")
#endif
#define VEC_KERNEL static VEC_TARGET
#define VEC_INLINE PVQ_INLINE VEC_TARGET
#define X86(operation) _mm256_##operation

typedef __m256i vec;

VEC_INLINE vec vec_load(const void *p) { return _mm256_loadu_si256((const vec *)p); }
VEC_INLINE void vec_store(void *p, vec a) { _mm256_storeu_si256((vec *)p, a); }
VEC_INLINE vec vec_load_groups(const uint8_t *p, const int32_t *offsets)
{
    vec low = _mm256_castsi128_si256(_mm_loadu_si128((const __m128i *)(p + offsets[0])));
    return _mm256_inserti128_si256(low, _mm_loadu_si128((const __m128i *)(p + offsets[1])), 1);
}
VEC_INLINE vec vec_repeat_group(const void *p)
{
    return _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)p));
}
VEC_INLINE vec vec_and(vec a, vec b) { return _mm256_and_si256(a, b); }
VEC_INLINE vec vec_xor(vec a, vec b) { return _mm256_xor_si256(a, b); }
VEC_INLINE vec vec_count_lt8(vec count, vec a, vec b) { return _mm256_sub_epi8(count, _mm256_cmpgt_epi8(b, a)); }
/* Packing works within groups, and leaves the halves of a and b interleaved. */
VEC_INLINE vec vec_order_packed(vec a) { return _mm256_permute4x64_epi64(a, 0xD8); }
#ifdef VEC_DOT4
VEC_INLINE vec vec_add_dot4(vec sums, vec u, vec s) { return _mm256_dpbusd_avx_epi32(sums, u, s); }
#endif

#include "x86.h"

#endif
