/* What an x86 CPU and its operating system both support, by CPUID and XGETBV. */
#ifndef PVQ_SIMD_X86_FEATURES_H
#define PVQ_SIMD_X86_FEATURES_H

#include <stdatomic.h>

#ifdef _MSC_VER
#include <intrin.h>
static inline void x86_cpuid(int leaf, int subleaf, unsigned out[4]) { __cpuidex((int *)out, leaf, subleaf); }
static inline unsigned x86_saved_registers(void) { return (unsigned)_xgetbv(0); }
#else
static inline void x86_cpuid(int leaf, int subleaf, unsigned out[4])
{
    __asm__("cpuid" : "=a"(out[0]), "=b"(out[1]), "=c"(out[2]), "=d"(out[3]) : "a"(leaf), "c"(subleaf));
}
static inline unsigned x86_saved_registers(void)
{
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

enum { X86_KNOWN = 1, X86_SSE4 = 2, X86_AVX2 = 4, X86_AVX512 = 8, X86_AVX_VNNI = 16, X86_AVX512_VNNI = 32 };

static inline int x86_read_features(void)
{
    enum { EAX, EBX, ECX };
    unsigned leaves[4], basic[4], extended[4] = {0}, more[4] = {0};
    x86_cpuid(0, 0, leaves);
    x86_cpuid(1, 0, basic);
    if (leaves[EAX] >= 7)
        x86_cpuid(7, 0, extended);
    if (extended[EAX] >= 1)
        x86_cpuid(7, 1, more);
    const unsigned saved = basic[ECX] >> 27 & 1 ? x86_saved_registers() : 0;
    const int sse4 = basic[ECX] >> 9 & basic[ECX] >> 19 & 1; /* SSSE3 and SSE4.1 */
    const int avx2 = (saved & 0x06) == 0x06 && basic[ECX] >> 28 & extended[EBX] >> 5 & 1;
    const int avx512 = avx2 && (saved & 0xE0) == 0xE0 && extended[EBX] >> 16 & extended[EBX] >> 30 & 1; /* F, BW */
    return X86_KNOWN | sse4 * X86_SSE4 | avx2 * X86_AVX2 | avx512 * X86_AVX512 |
           (avx2 & more[EAX] >> 4) * X86_AVX_VNNI | (avx512 & extended[ECX] >> 11) * X86_AVX512_VNNI;
}

/* Asked once, as a virtual machine takes microseconds to answer. */
static inline int x86_has(int feature)
{
    static atomic_int features;
    if (!features)
        features = x86_read_features();
    return (features & feature) != 0;
}

#endif
