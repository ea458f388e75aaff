/* The vector operations that kernels are written in, as plain C.
 *
 * This file defines what each operation means; the other headers here give the same bits.
 * With VEC_DOT4 defined they add vec_add_dot4: bytes up to 127 times signed bytes, added in fours to 32-bit sums.
 * A vector is one or more groups of 16 bytes. Arithmetic wraps unless its name says otherwise. */
#ifndef PVQ_SIMD_PORTABLE_H
#define PVQ_SIMD_PORTABLE_H

#include <string.h>

#include "compiler.h"

#define VEC_BYTES 16
#define VEC_KERNEL static
#define VEC_INLINE PVQ_INLINE

typedef union {
    uint8_t u8[16];
    int8_t i8[16];
    uint16_t u16[8];
    int16_t i16[8];
    uint32_t u32[4];
    int32_t i32[4];
} vec;

/* Compilers make one vector instruction of a short loop, but not of the same loop unrolled. */
#define LANEWISE(lanes, value)                                                                              \
    vec r;                                                                                                  \
    ROLLED for (int i = 0; i < (int)(sizeof r.lanes / sizeof r.lanes[0]); i++)                              \
        r.lanes[i] = (value);                                                                               \
    return r

VEC_INLINE vec vec_load(const void *p) { vec r; memcpy(&r, p, sizeof r); return r; }
VEC_INLINE void vec_store(void *p, vec a) { memcpy(p, &a, sizeof a); }
/* Group g comes from p + offsets[g]. */
VEC_INLINE vec vec_load_groups(const uint8_t *p, const int32_t *offsets) { return vec_load(p + offsets[0]); }
VEC_INLINE vec vec_repeat_group(const void *p) { return vec_load(p); }
VEC_INLINE vec vec_set16(int x) { LANEWISE(u16, (uint16_t)x); }
VEC_INLINE vec vec_set32(int32_t x) { LANEWISE(i32, x); }
VEC_INLINE vec vec_and(vec a, vec b) { LANEWISE(u8, a.u8[i] & b.u8[i]); }
VEC_INLINE vec vec_xor(vec a, vec b) { LANEWISE(u8, a.u8[i] ^ b.u8[i]); }

/* Adds one to each byte of count where a < b, as signed bytes. */
VEC_INLINE vec vec_count_lt8(vec count, vec a, vec b) { LANEWISE(u8, count.u8[i] + (a.i8[i] < b.i8[i])); }
/* Picks bytes within each group. An index is 0..15, or 0x80 for a zero. */
VEC_INLINE vec vec_shuffle8(vec a, vec index) { LANEWISE(u8, index.u8[i] & 0x80 ? 0 : a.u8[index.u8[i] & 15]); }
/* Unsigned times signed bytes, summed in pairs. Callers keep the sums within 16 bits. */
VEC_INLINE vec vec_dot8(vec u, vec s)
{
    LANEWISE(i16, (int16_t)(u.u8[2 * i] * s.i8[2 * i] + u.u8[2 * i + 1] * s.i8[2 * i + 1]));
}

VEC_INLINE vec vec_add16(vec a, vec b) { LANEWISE(u16, a.u16[i] + b.u16[i]); }
VEC_INLINE vec vec_sub16(vec a, vec b) { LANEWISE(u16, a.u16[i] - b.u16[i]); }
VEC_INLINE vec vec_sub_or_zero16(vec a, vec b) { LANEWISE(u16, a.u16[i] > b.u16[i] ? a.u16[i] - b.u16[i] : 0); }
VEC_INLINE vec vec_max16(vec a, vec b) { LANEWISE(i16, a.i16[i] > b.i16[i] ? a.i16[i] : b.i16[i]); }
VEC_INLINE vec vec_abs16(vec a) { LANEWISE(u16, a.i16[i] < 0 ? -a.i16[i] : a.i16[i]); }
VEC_INLINE vec vec_shift_right16(vec a, int bits) { LANEWISE(u16, a.u16[i] >> bits); }
VEC_INLINE vec vec_mul16(vec a, vec b) { LANEWISE(u16, (uint16_t)((uint32_t)a.u16[i] * b.u16[i])); }
VEC_INLINE vec vec_mul_high16(vec a, vec b) { LANEWISE(u16, (uint32_t)a.u16[i] * b.u16[i] >> 16); }
/* A signed product with a Q15 factor b > -1, rounded. */
VEC_INLINE vec vec_mul_q15(vec a, vec b) { LANEWISE(i16, (int16_t)((a.i16[i] * b.i16[i] + 0x4000) >> 15)); }
/* Signed products, summed in pairs. */
VEC_INLINE vec vec_dot16(vec a, vec b)
{
    LANEWISE(u32, (uint32_t)(a.i16[2 * i] * b.i16[2 * i]) + (uint32_t)(a.i16[2 * i + 1] * b.i16[2 * i + 1]));
}
/* (a * weights.low + b * weights.high + 2^15) >> 16, signed, with the weights paired in 32-bit lanes. */
VEC_INLINE vec vec_blend16(vec a, vec b, vec weights)
{
    LANEWISE(i16, (int16_t)((a.i16[i] * weights.i16[0] + b.i16[i] * weights.i16[1] + 0x8000) >> 16));
}

VEC_INLINE vec vec_add32(vec a, vec b) { LANEWISE(u32, a.u32[i] + b.u32[i]); }
VEC_INLINE vec vec_shift_right32(vec a, int bits) { LANEWISE(i32, a.i32[i] >> bits); }

/* The signed lanes of a, then of b, clamped into unsigned lanes of half the width. */
VEC_INLINE int32_t vec_clamp_lane(int32_t x, int32_t maximum) { return x < 0 ? 0 : x > maximum ? maximum : x; }
VEC_INLINE vec vec_narrow32(vec a, vec b) { LANEWISE(u16, vec_clamp_lane(i < 4 ? a.i32[i] : b.i32[i - 4], 65535)); }
VEC_INLINE vec vec_narrow16(vec a, vec b) { LANEWISE(u8, vec_clamp_lane(i < 8 ? a.i16[i] : b.i16[i - 8], 255)); }

#endif
