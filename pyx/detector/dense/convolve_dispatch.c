/* Chooses the dense network's convolution: CPUs of one instruction set differ in having byte dot products. */
#include "detector/dense/dense.h"
#include "simd/isa.h"

#if defined(PVQ_X86) && defined(PVQ_DOT_PRODUCTS)
#include <cpuid.h>
#include <stdatomic.h>

/* Asked once, as a virtual machine takes microseconds to answer. */
static int has_avx_vnni(void)
{
    static atomic_int answer = -1;
    unsigned a = 0, b, c, d;
    if (answer < 0)
        answer = __get_cpuid_count(7, 1, &a, &b, &c, &d) && a >> 4 & 1;
    return answer;
}
#elif defined(PVQ_ARM) && defined(__linux__)
#include <sys/auxv.h>
static int has_neon_dot(void) { return getauxval(AT_HWCAP) >> 20 & 1; /* HWCAP_ASIMDDP */ }
#elif defined(PVQ_ARM) && defined(__ARM_FEATURE_DOTPROD)
static int has_neon_dot(void) { return 1; }
#elif defined(PVQ_ARM)
static int has_neon_dot(void) { return 0; }
#endif

ConvolveCells hog_dense_kernel(const RowKernels *kernels, int dot_products)
{
#if defined(PVQ_X86) && defined(PVQ_DOT_PRODUCTS)
    if (dot_products && kernels == &hog_avx512 && __builtin_cpu_supports("avx512vnni"))
        return hog_avx512_dot;
    if (dot_products && kernels == &hog_avx2 && has_avx_vnni())
        return hog_avx2_dot;
#elif defined(PVQ_ARM) && defined(PVQ_DOT_PRODUCTS)
    if (dot_products && kernels == &hog_neon && has_neon_dot())
        return hog_neon_dot;
#else
    (void)dot_products;
#endif
    return kernels->convolve_cells;
}
