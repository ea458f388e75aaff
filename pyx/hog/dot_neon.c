#include "simd/levels.h"

#if defined(PVQ_ARM) && defined(PVQ_DOT_PRODUCTS)
#define VEC_DOT4
#include "simd/neon.h"

#include "rows_common.h"
#include "rows_dense.h"
const ConvolveCells hog_neon_dot = convolve_cells;
#endif
