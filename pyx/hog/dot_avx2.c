#include "simd/levels.h"

#if defined(PVQ_X86) && defined(PVQ_DOT_PRODUCTS)
#define VEC_DOT4
#include "simd/avx2.h"

#include "rows_common.h"
#include "rows_dense.h"
const ConvolveCells hog_avx2_dot = convolve_cells;
#endif
