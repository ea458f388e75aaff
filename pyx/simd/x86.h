/* The operations that SSE4, AVX2 and AVX-512 spell alike, but for the prefix that X86() adds. */

VEC_INLINE vec vec_set16(int x) { return X86(set1_epi16)((short)x); }
VEC_INLINE vec vec_set32(int32_t x) { return X86(set1_epi32)(x); }

VEC_INLINE vec vec_shuffle8(vec a, vec index) { return X86(shuffle_epi8)(a, index); }
VEC_INLINE vec vec_dot8(vec u, vec s) { return X86(maddubs_epi16)(u, s); }

VEC_INLINE vec vec_add16(vec a, vec b) { return X86(add_epi16)(a, b); }
VEC_INLINE vec vec_sub16(vec a, vec b) { return X86(sub_epi16)(a, b); }
VEC_INLINE vec vec_sub_or_zero16(vec a, vec b) { return X86(subs_epu16)(a, b); }
VEC_INLINE vec vec_max16(vec a, vec b) { return X86(max_epi16)(a, b); }
VEC_INLINE vec vec_abs16(vec a) { return X86(abs_epi16)(a); }
VEC_INLINE vec vec_shift_right16(vec a, int bits) { return X86(srl_epi16)(a, _mm_cvtsi32_si128(bits)); }
VEC_INLINE vec vec_mul16(vec a, vec b) { return X86(mullo_epi16)(a, b); }
VEC_INLINE vec vec_mul_high16(vec a, vec b) { return X86(mulhi_epu16)(a, b); }
VEC_INLINE vec vec_mul_q15(vec a, vec b) { return X86(mulhrs_epi16)(a, b); }
VEC_INLINE vec vec_dot16(vec a, vec b) { return X86(madd_epi16)(a, b); }

VEC_INLINE vec vec_add32(vec a, vec b) { return X86(add_epi32)(a, b); }
VEC_INLINE vec vec_shift_right32(vec a, int bits) { return X86(sra_epi32)(a, _mm_cvtsi32_si128(bits)); }

VEC_INLINE vec vec_narrow32(vec a, vec b) { return vec_order_packed(X86(packus_epi32)(a, b)); }
VEC_INLINE vec vec_narrow16(vec a, vec b) { return vec_order_packed(X86(packus_epi16)(a, b)); }

VEC_INLINE vec vec_blend16(vec a, vec b, vec weights)
{
    vec half = vec_set32(0x8000);
    vec low = vec_add32(vec_dot16(X86(unpacklo_epi16)(a, b), weights), half);
    vec high = vec_add32(vec_dot16(X86(unpackhi_epi16)(a, b), weights), half);
    return X86(packs_epi32)(vec_shift_right32(low, 16), vec_shift_right32(high, 16));
}
