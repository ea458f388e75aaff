#include "simd/levels.h"
#include "simd/portable.h"

#define ROW_KERNELS hog_portable
#include "rows_all.h"

const RowKernels *hog_kernels(int level)
{
    if (!pvq_level_supported(level))
        return NULL;
#if defined(PVQ_X86)
    if (level == PVQ_AVX2)
        return &hog_avx2;
    if (level == PVQ_AVX512)
        return &hog_avx512;
#elif defined(PVQ_ARM)
    if (level == PVQ_NEON)
        return &hog_neon;
#endif
    return &hog_portable;
}
