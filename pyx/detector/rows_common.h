/* What all kernels share, after a header of simd/. */
#include "detector/rows.h"

enum { LANES16 = VEC_BYTES / 2, LANES32 = VEC_BYTES / 4 };

#ifdef __GNUC__
/* Hides where a pointer came from. GCC would otherwise rebuild it for every load, at two instructions each. */
#define KEEP_AS_IS(pointer) __asm__("" : "+r"(pointer))
/* Unrolled, a loop with many sums is reordered until it runs out of registers. */
#define ROLLED _Pragma("GCC unroll 1")
#define UNROLLED _Pragma("GCC unroll 16")
#else
#define KEEP_AS_IS(pointer) (void)0
#define ROLLED
#define UNROLLED
#endif

/* Stops the compiler from reordering a chain of sums, which would spill their terms from the registers. */
#ifdef VEC_REGISTER
#define VEC_PIN(sum) __asm__ volatile("" : "+" VEC_REGISTER(sum))
#else
#define VEC_PIN(sum) (void)0
#endif
