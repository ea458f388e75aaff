/* Chooses the dense network's convolution: CPUs of one instruction set differ in having byte dot products. */
#include "detector/dense/dense.h"
#include "simd/isa.h"

#if defined(PVQ_ARM64) && defined(__linux__)
static int has_neon_dot(void) { return getauxval(AT_HWCAP) >> 20 & 1; /* HWCAP_ASIMDDP */ }
#elif defined(PVQ_ARM64) && defined(__ARM_FEATURE_DOTPROD)
static int has_neon_dot(void) { return 1; }
#elif defined(PVQ_ARM64)
static int has_neon_dot(void) { return 0; }
#endif

ConvolveCells hog_dense_kernel(const RowKernels *kernels, int dot_products)
{
#if defined(PVQ_X86) && defined(PVQ_DOT_PRODUCTS)
    if (dot_products && kernels == &hog_avx512 && x86_has(X86_AVX512_VNNI))
        return hog_avx512_dot;
    if (dot_products && kernels == &hog_avx2 && x86_has(X86_AVX_VNNI))
        return hog_avx2_dot;
#elif defined(PVQ_ARM64) && defined(PVQ_DOT_PRODUCTS)
    if (dot_products && kernels == &hog_neon && has_neon_dot())
        return hog_neon_dot;
#else
    (void)dot_products;
#endif
    return kernels->convolve_cells;
}
