/* The operations of portable.h in SSSE3 and SSE4.1, which Atom and Celeron CPUs have. */
#ifndef PVQ_SIMD_SSE4_H
#define PVQ_SIMD_SSE4_H

#include <immintrin.h>

#include "compiler.h"

#define VEC_BYTES 16
#define VEC_REGISTER "x"
#define VEC_TARGET PVQ_TARGET("sse4.1")
#define VEC_KERNEL static VEC_TARGET
#define VEC_INLINE PVQ_INLINE VEC_TARGET
#define X86(operation) _mm_##operation

typedef __m128i vec;

VEC_INLINE vec vec_load(const void *p) { return _mm_loadu_si128((const vec *)p); }
VEC_INLINE void vec_store(void *p, vec a) { _mm_storeu_si128((vec *)p, a); }
VEC_INLINE vec vec_load_groups(const uint8_t *p, const int32_t *offsets) { return vec_load(p + offsets[0]); }
VEC_INLINE vec vec_repeat_group(const void *p) { return vec_load(p); }
VEC_INLINE vec vec_and(vec a, vec b) { return _mm_and_si128(a, b); }
VEC_INLINE vec vec_xor(vec a, vec b) { return _mm_xor_si128(a, b); }
VEC_INLINE vec vec_count_lt8(vec count, vec a, vec b) { return _mm_sub_epi8(count, _mm_cmpgt_epi8(b, a)); }
VEC_INLINE vec vec_order_packed(vec a) { return a; }

#include "x86.h"

#endif
