/* The instruction sets that kernels are built for, and which of them this CPU runs. */
#ifndef PVQ_SIMD_ISA_H
#define PVQ_SIMD_ISA_H

#include "compiler.h"

enum { PVQ_PORTABLE, PVQ_NEON, PVQ_SSE4, PVQ_AVX2, PVQ_AVX512, PVQ_ISA_COUNT };

#if (defined(__x86_64__) && defined(__GNUC__)) || (defined(_M_X64) && !defined(_M_ARM64EC) && !defined(__clang__))
#define PVQ_X86 1
#elif defined(__aarch64__) && defined(__GNUC__)
#define PVQ_ARM 1
#define PVQ_ARM64 1
#elif defined(__arm__) && defined(__linux__) && defined(__ARM_PCS_VFP) && (defined(__ARM_NEON) || !defined(__clang__))
#define PVQ_ARM 1 /* GCC can switch NEON on for one file, even where the system is built for ARMv6 */
#endif

/* Compilers that know VNNI and NEON's dot products. */
#if defined(__clang__) ? __clang_major__ >= 16 : __GNUC__ >= 11 || _MSC_VER >= 1930
#define PVQ_DOT_PRODUCTS 1
#endif

#if defined(PVQ_X86)
#include "x86_features.h"
#elif defined(PVQ_ARM) && defined(__linux__)
#include <sys/auxv.h>
#endif

static inline int pvq_isa_supported(int isa)
{
#if defined(PVQ_X86)
    if (isa >= PVQ_SSE4 && isa <= PVQ_AVX512)
        return x86_has(isa == PVQ_SSE4 ? X86_SSE4 : isa == PVQ_AVX2 ? X86_AVX2 : X86_AVX512);
#elif defined(PVQ_ARM64)
    if (isa == PVQ_NEON)
        return 1;
#elif defined(PVQ_ARM)
    if (isa == PVQ_NEON)
        return getauxval(AT_HWCAP) >> 12 & 1; /* HWCAP_NEON */
#endif
    return isa == PVQ_PORTABLE;
}

#endif
