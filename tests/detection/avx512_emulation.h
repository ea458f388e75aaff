/* AVX-512 intrinsics in plain C, from SIMDe, for testing pyx/simd/avx512.h on any CPU. */
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#define VEC_TARGET

/* SIMDe 0.7 lacks or misspells these. Each works lane by lane, so its AVX2 form on each half is the same. */
#define LOW(a) _mm512_castsi512_si256(a)
#define HIGH(a) _mm512_extracti64x4_epi64(a, 1)
#define JOIN(low, high) _mm512_inserti64x4(_mm512_castsi256_si512(low), high, 1)
#undef _mm512_mulhi_epu16
#undef _mm512_madd_epi16
#undef _mm512_sra_epi32

static inline __m512i _mm512_mulhi_epu16(__m512i a, __m512i b)
{
    return JOIN(_mm256_mulhi_epu16(LOW(a), LOW(b)), _mm256_mulhi_epu16(HIGH(a), HIGH(b)));
}

static inline __m512i _mm512_madd_epi16(__m512i a, __m512i b)
{
    return JOIN(_mm256_madd_epi16(LOW(a), LOW(b)), _mm256_madd_epi16(HIGH(a), HIGH(b)));
}

static inline __m512i _mm512_sra_epi32(__m512i a, __m128i bits)
{
    return JOIN(_mm256_sra_epi32(LOW(a), bits), _mm256_sra_epi32(HIGH(a), bits));
}

/* VNNI's one instruction, by Intel's definition. */
#undef _mm512_dpbusd_epi32
static inline __m512i _mm512_dpbusd_epi32(__m512i sums, __m512i a, __m512i b)
{
    for (int i = 0; i < 64; i++) {
        int32_t sum;
        __builtin_memcpy(&sum, (char *)&sums + i / 4 * 4, 4);
        sum += ((const unsigned char *)&a)[i] * (signed char)((const char *)&b)[i];
        __builtin_memcpy((char *)&sums + i / 4 * 4, &sum, 4);
    }
    return sums;
}
