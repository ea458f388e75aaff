/* The operations of portable.h in AVX-512 (F and BW). */
#ifndef PVQ_SIMD_AVX512_H
#define PVQ_SIMD_AVX512_H

#include "compiler.h"

#ifndef VEC_TARGET /* tests/detection/avx512_emulation.h brings its own intrinsics */
#include <immintrin.h>
#define VEC_REGISTER "v"
#ifdef VEC_DOT4
#define VEC_TARGET PVQ_TARGET("avx512f,avx512bw,avx512vnni")
#else
#define VEC_TARGET PVQ_TARGET("avx512f,avx512bw")
#endif
#endif

#define VEC_BYTES 64
#define VEC_KERNEL static VEC_TARGET
#define VEC_INLINE PVQ_INLINE VEC_TARGET
#define X86(operation) _mm512_##operation

typedef __m512i vec;

VEC_INLINE vec vec_load(const void *p) { return _mm512_loadu_si512(p); }
VEC_INLINE void vec_store(void *p, vec a) { _mm512_storeu_si512(p, a); }
VEC_INLINE vec vec_load_groups(const uint8_t *p, const int32_t *offsets)
{
    vec a = _mm512_castsi128_si512(_mm_loadu_si128((const __m128i *)(p + offsets[0])));
    a = _mm512_inserti32x4(a, _mm_loadu_si128((const __m128i *)(p + offsets[1])), 1);
    a = _mm512_inserti32x4(a, _mm_loadu_si128((const __m128i *)(p + offsets[2])), 2);
    return _mm512_inserti32x4(a, _mm_loadu_si128((const __m128i *)(p + offsets[3])), 3);
}
VEC_INLINE vec vec_repeat_group(const void *p) { return _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)p)); }
VEC_INLINE vec vec_and(vec a, vec b) { return _mm512_and_si512(a, b); }
VEC_INLINE vec vec_xor(vec a, vec b) { return _mm512_xor_si512(a, b); }
VEC_INLINE vec vec_count_lt8(vec count, vec a, vec b)
{
    return _mm512_mask_add_epi8(count, _mm512_cmpgt_epi8_mask(b, a), count, _mm512_set1_epi8(1));
}
/* Packing works within groups, and leaves the quarters of a and b interleaved. */
VEC_INLINE vec vec_order_packed(vec a)
{
    return _mm512_permutexvar_epi64(_mm512_set_epi64(7, 5, 3, 1, 6, 4, 2, 0), a);
}
#ifdef VEC_DOT4
VEC_INLINE vec vec_add_dot4(vec sums, vec u, vec s) { return _mm512_dpbusd_epi32(sums, u, s); }
#endif

#include "x86.h"

#endif
