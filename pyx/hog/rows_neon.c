#include "simd/levels.h"

#ifdef PVQ_ARM
#include "simd/neon.h"
#define ROW_KERNELS hog_neon
#include "rows_all.h"
#endif
