#include "simd/isa.h"

#if defined(PVQ_X86) && defined(PVQ_DOT_PRODUCTS)
#define VEC_DOT4
#include "simd/avx512.h"

#include "detector/rows_common.h"
#include "detector/dense/rows_dense.h"
const ConvolveCells hog_avx512_dot = convolve_cells;
#endif
