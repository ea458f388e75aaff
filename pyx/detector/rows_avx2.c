#include "simd/isa.h"

#ifdef PVQ_X86
#include "simd/avx2.h"
#define ROW_KERNELS hog_avx2
#include "detector/rows_all.h"
#endif
