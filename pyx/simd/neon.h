/* The operations of portable.h in NEON, for 64-bit ARM and for ARMv7. */
#ifndef PVQ_SIMD_NEON_H
#define PVQ_SIMD_NEON_H

#if !defined(__ARM_NEON)
#pragma GCC target("arch=armv7-a+simd")
#endif
#include <arm_neon.h>

#include "compiler.h"

#define VEC_BYTES 16
#define VEC_REGISTER "w"
#if defined(VEC_DOT4) && defined(__clang__)
#define VEC_TARGET PVQ_TARGET("dotprod")
#elif defined(VEC_DOT4)
#define VEC_TARGET PVQ_TARGET("arch=armv8.2-a+dotprod")
#else
#define VEC_TARGET
#endif
#define VEC_KERNEL static VEC_TARGET
#define VEC_INLINE PVQ_INLINE VEC_TARGET

typedef int16x8_t vec;

#define U8 vreinterpretq_u8_s16
#define S8 vreinterpretq_s8_s16
#define U16 vreinterpretq_u16_s16
#define S32 vreinterpretq_s32_s16

#ifdef __aarch64__
VEC_INLINE uint8x16_t look_up(uint8x16_t table, uint8x16_t index) { return vqtbl1q_u8(table, index); }
VEC_INLINE int32x4_t add_pairs(int32x4_t a, int32x4_t b) { return vpaddq_s32(a, b); }
#else
VEC_INLINE uint8x16_t look_up(uint8x16_t table, uint8x16_t index)
{
    const uint8x8x2_t halves = {{vget_low_u8(table), vget_high_u8(table)}};
    return vcombine_u8(vtbl2_u8(halves, vget_low_u8(index)), vtbl2_u8(halves, vget_high_u8(index)));
}
VEC_INLINE int32x4_t add_pairs(int32x4_t a, int32x4_t b)
{
    return vcombine_s32(vpadd_s32(vget_low_s32(a), vget_high_s32(a)), vpadd_s32(vget_low_s32(b), vget_high_s32(b)));
}
#endif

VEC_INLINE vec vec_load(const void *p) { return vreinterpretq_s16_u8(vld1q_u8((const uint8_t *)p)); }
VEC_INLINE void vec_store(void *p, vec a) { vst1q_u8((uint8_t *)p, U8(a)); }
VEC_INLINE vec vec_load_groups(const uint8_t *p, const int32_t *offsets) { return vec_load(p + offsets[0]); }
VEC_INLINE vec vec_repeat_group(const void *p) { return vec_load(p); }
VEC_INLINE vec vec_set16(int x) { return vdupq_n_s16((int16_t)x); }
VEC_INLINE vec vec_set32(int32_t x) { return vreinterpretq_s16_s32(vdupq_n_s32(x)); }
VEC_INLINE vec vec_and(vec a, vec b) { return vandq_s16(a, b); }
VEC_INLINE vec vec_xor(vec a, vec b) { return veorq_s16(a, b); }

VEC_INLINE vec vec_count_lt8(vec count, vec a, vec b)
{
    return vreinterpretq_s16_u8(vsubq_u8(U8(count), vcltq_s8(S8(a), S8(b))));
}
VEC_INLINE vec vec_shuffle8(vec a, vec index) { return vreinterpretq_s16_u8(look_up(U8(a), U8(index))); }
VEC_INLINE vec vec_dot8(vec u, vec s)
{
    vec even = vmulq_s16(vandq_s16(u, vdupq_n_s16(255)), vshrq_n_s16(vshlq_n_s16(s, 8), 8));
    return vmlaq_s16(even, vreinterpretq_s16_u16(vshrq_n_u16(U16(u), 8)), vshrq_n_s16(s, 8));
}
#ifdef VEC_DOT4
VEC_INLINE vec vec_add_dot4(vec sums, vec u, vec s) { return vreinterpretq_s16_s32(vdotq_s32(S32(sums), S8(u), S8(s))); }
#endif

/* Unsigned, because compilers may assume that signed lanes never wrap. */
VEC_INLINE vec vec_add16(vec a, vec b) { return vreinterpretq_s16_u16(vaddq_u16(U16(a), U16(b))); }
VEC_INLINE vec vec_sub16(vec a, vec b) { return vreinterpretq_s16_u16(vsubq_u16(U16(a), U16(b))); }
VEC_INLINE vec vec_mul16(vec a, vec b) { return vreinterpretq_s16_u16(vmulq_u16(U16(a), U16(b))); }
VEC_INLINE vec vec_sub_or_zero16(vec a, vec b) { return vreinterpretq_s16_u16(vqsubq_u16(U16(a), U16(b))); }
VEC_INLINE vec vec_max16(vec a, vec b) { return vmaxq_s16(a, b); }
VEC_INLINE vec vec_abs16(vec a) { return vabsq_s16(a); }
VEC_INLINE vec vec_shift_right16(vec a, int bits)
{
    return vreinterpretq_s16_u16(vshlq_u16(U16(a), vec_set16(-bits)));
}
VEC_INLINE vec vec_mul_high16(vec a, vec b)
{
    uint32x4_t low = vmull_u16(vget_low_u16(U16(a)), vget_low_u16(U16(b)));
    uint32x4_t high = vmull_u16(vget_high_u16(U16(a)), vget_high_u16(U16(b)));
    return vuzpq_s16(vreinterpretq_s16_u32(low), vreinterpretq_s16_u32(high)).val[1];
}
VEC_INLINE vec vec_mul_q15(vec a, vec b) { return vqrdmulhq_s16(a, b); }
VEC_INLINE vec vec_dot16(vec a, vec b)
{
    return vreinterpretq_s16_s32(
        add_pairs(vmull_s16(vget_low_s16(a), vget_low_s16(b)), vmull_s16(vget_high_s16(a), vget_high_s16(b))));
}
VEC_INLINE vec vec_blend16(vec a, vec b, vec weights)
{
    const int16x4_t w = vget_low_s16(weights);
    int32x4_t low = vmlal_lane_s16(vmull_lane_s16(vget_low_s16(a), w, 0), vget_low_s16(b), w, 1);
    int32x4_t high = vmlal_lane_s16(vmull_lane_s16(vget_high_s16(a), w, 0), vget_high_s16(b), w, 1);
    return vcombine_s16(vrshrn_n_s32(low, 16), vrshrn_n_s32(high, 16));
}

VEC_INLINE vec vec_add32(vec a, vec b) { return vreinterpretq_s16_s32(vaddq_s32(S32(a), S32(b))); }
VEC_INLINE vec vec_shift_right32(vec a, int bits)
{
    return vreinterpretq_s16_s32(vshlq_s32(S32(a), vdupq_n_s32(-bits)));
}

VEC_INLINE vec vec_narrow32(vec a, vec b)
{
    return vreinterpretq_s16_u16(vcombine_u16(vqmovun_s32(S32(a)), vqmovun_s32(S32(b))));
}
VEC_INLINE vec vec_narrow16(vec a, vec b) { return vreinterpretq_s16_u8(vcombine_u8(vqmovun_s16(a), vqmovun_s16(b))); }

#endif
