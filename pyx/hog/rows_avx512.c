#include "simd/levels.h"

#ifdef PVQ_X86
#include "simd/avx512.h"
#define ROW_KERNELS hog_avx512
#include "rows_all.h"
#endif
