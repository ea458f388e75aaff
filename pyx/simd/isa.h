/* The instruction sets that kernels are built for, and which of them this CPU runs. */
#ifndef PVQ_SIMD_ISA_H
#define PVQ_SIMD_ISA_H

enum { PVQ_PORTABLE, PVQ_NEON, PVQ_AVX2, PVQ_AVX512, PVQ_ISA_COUNT };

#if defined(__x86_64__) && defined(__GNUC__)
#define PVQ_X86 1
#elif defined(__aarch64__) && defined(__GNUC__)
#define PVQ_ARM 1
#endif

/* Compilers that know VNNI and NEON's dot products. */
#if (defined(__clang__) && __clang_major__ >= 16) || (!defined(__clang__) && defined(__GNUC__) && __GNUC__ >= 11)
#define PVQ_DOT_PRODUCTS 1
#endif

static inline int pvq_isa_supported(int isa)
{
#if defined(PVQ_X86)
    if (isa == PVQ_AVX2)
        return __builtin_cpu_supports("avx2") != 0;
    if (isa == PVQ_AVX512)
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw");
#elif defined(PVQ_ARM)
    if (isa == PVQ_NEON)
        return 1;
#endif
    return isa == PVQ_PORTABLE;
}

#endif
