#include "simd/isa.h"

#if defined(PVQ_ARM64) && defined(PVQ_DOT_PRODUCTS)
#define VEC_DOT4
#include "simd/neon.h"

#include "detector/rows_common.h"
#include "detector/dense/rows_dense.h"
const ConvolveCells hog_neon_dot = convolve_cells;
#endif
