#include "simd/isa.h"

#ifdef PVQ_X86
#include "simd/avx512.h"
#define ROW_KERNELS hog_avx512
#include "detector/rows_all.h"
#endif
