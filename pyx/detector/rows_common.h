/* What all kernels share, after a header of simd/. */
#include "detector/rows.h"

enum { LANES16 = VEC_BYTES / 2, LANES32 = VEC_BYTES / 4 };

/* Stops the compiler from reordering a chain of sums, which would spill their terms from the registers. */
#ifdef VEC_REGISTER
#define VEC_PIN(sum) PVQ_OPAQUE(sum, VEC_REGISTER)
#else
#define VEC_PIN(sum) (void)0
#endif
