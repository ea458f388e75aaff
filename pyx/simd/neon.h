/* The operations of portable.h in 64-bit ARM's NEON. */
#ifndef PVQ_SIMD_NEON_H
#define PVQ_SIMD_NEON_H

#include <arm_neon.h>
#include <stdint.h>

#define VEC_BYTES 16
#define VEC_REGISTER "w"
#if defined(VEC_DOT4) && defined(__clang__)
#define VEC_KERNEL static __attribute__((target("dotprod")))
#elif defined(VEC_DOT4)
#define VEC_KERNEL static __attribute__((target("arch=armv8.2-a+dotprod")))
#else
#define VEC_KERNEL static
#endif
#define VEC_INLINE VEC_KERNEL inline __attribute__((always_inline))

typedef int16x8_t vec;

#define U8 vreinterpretq_u8_s16
#define S8 vreinterpretq_s8_s16
#define U16 vreinterpretq_u16_s16
#define S32 vreinterpretq_s32_s16

VEC_INLINE vec vec_load(const void *p) { return vreinterpretq_s16_u8(vld1q_u8((const uint8_t *)p)); }
VEC_INLINE void vec_store(void *p, vec a) { vst1q_u8((uint8_t *)p, U8(a)); }
VEC_INLINE vec vec_load_groups(const uint8_t *p, const int32_t *offsets) { return vec_load(p + offsets[0]); }
VEC_INLINE vec vec_repeat_group(const void *p) { return vec_load(p); }
VEC_INLINE vec vec_set16(int x) { return vdupq_n_s16((int16_t)x); }
VEC_INLINE vec vec_set32(int32_t x) { return vreinterpretq_s16_s32(vdupq_n_s32(x)); }
VEC_INLINE vec vec_xor(vec a, vec b) { return veorq_s16(a, b); }

VEC_INLINE vec vec_count_lt8(vec count, vec a, vec b)
{
    return vreinterpretq_s16_u8(vsubq_u8(U8(count), vcltq_s8(S8(a), S8(b))));
}
VEC_INLINE vec vec_shuffle8(vec a, vec index) { return vreinterpretq_s16_u8(vqtbl1q_u8(U8(a), U8(index))); }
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
    return vuzp2q_s16(vreinterpretq_s16_u32(low), vreinterpretq_s16_u32(vmull_high_u16(U16(a), U16(b))));
}
VEC_INLINE vec vec_mul_q15(vec a, vec b) { return vqrdmulhq_s16(a, b); }
VEC_INLINE vec vec_dot16(vec a, vec b)
{
    return vreinterpretq_s16_s32(vpaddq_s32(vmull_s16(vget_low_s16(a), vget_low_s16(b)), vmull_high_s16(a, b)));
}
VEC_INLINE vec vec_blend16(vec a, vec b, vec weights)
{
    int32x4_t low = vmlal_laneq_s16(vmull_laneq_s16(vget_low_s16(a), weights, 0), vget_low_s16(b), weights, 1);
    int32x4_t high = vmlal_high_laneq_s16(vmull_high_laneq_s16(a, weights, 0), b, weights, 1);
    return vrshrn_high_n_s32(vrshrn_n_s32(low, 16), high, 16);
}

VEC_INLINE vec vec_add32(vec a, vec b) { return vreinterpretq_s16_s32(vaddq_s32(S32(a), S32(b))); }
VEC_INLINE vec vec_shift_right32(vec a, int bits)
{
    return vreinterpretq_s16_s32(vshlq_s32(S32(a), vdupq_n_s32(-bits)));
}

VEC_INLINE vec vec_narrow32(vec a, vec b)
{
    return vreinterpretq_s16_u16(vqmovun_high_s32(vqmovun_s32(S32(a)), S32(b)));
}
VEC_INLINE vec vec_narrow16(vec a, vec b) { return vreinterpretq_s16_u8(vqmovun_high_s16(vqmovun_s16(a), b)); }

#endif
