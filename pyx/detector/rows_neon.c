#include "simd/isa.h"

#ifdef PVQ_ARM
#include "simd/neon.h"
#define ROW_KERNELS hog_neon
#include "detector/rows_all.h"
#endif
