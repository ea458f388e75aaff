#include "simd/isa.h"

#ifdef PVQ_X86
#include "simd/sse4.h"
#define ROW_KERNELS hog_sse4
#include "detector/rows_all.h"
#endif
