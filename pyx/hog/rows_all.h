/* The row kernels, built on whichever header of simd/ came before, into a table named ROW_KERNELS. */
#include "rows.h"

enum { LANES16 = VEC_BYTES / 2, LANES32 = VEC_BYTES / 4 };

#ifdef __GNUC__
/* Hides where a pointer came from. GCC would otherwise rebuild it for every load, at two instructions each. */
#define KEEP_AS_IS(pointer) __asm__("" : "+r"(pointer))
/* Unrolled, a loop with many sums is reordered until it runs out of registers. */
#define ROLLED _Pragma("GCC unroll 1")
#else
#define KEEP_AS_IS(pointer) (void)0
#define ROLLED
#endif

#include "rows_cells.h"
#include "rows_pixels.h"
#include "rows_pvq.h"

#include "rows_network.h" /* builds on rows_pvq.h */

const RowKernels ROW_KERNELS = {
    .vector_bytes = VEC_BYTES,
    .grey = grey_row,
    .halve = halve_row,
    .resample_columns = resample_columns,
    .blend_rows = blend_rows,
    .project = project_rows,
    .bin = bin_row,
    .pool = pool_row,
    .encode = encode_row,
    .score = score_row,
    .embed = embed_row,
    .convolve = convolve,
};
