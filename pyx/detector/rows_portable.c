#include "simd/isa.h"
#include "simd/portable.h"

#define ROW_KERNELS hog_portable
#include "detector/rows_all.h"

const RowKernels *hog_kernels(int isa)
{
    if (!pvq_isa_supported(isa))
        return NULL;
#if defined(PVQ_X86)
    if (isa == PVQ_SSE4)
        return &hog_sse4;
    if (isa == PVQ_AVX2)
        return &hog_avx2;
    if (isa == PVQ_AVX512)
        return &hog_avx512;
#elif defined(PVQ_ARM)
    if (isa == PVQ_NEON)
        return &hog_neon;
#endif
    return &hog_portable;
}
