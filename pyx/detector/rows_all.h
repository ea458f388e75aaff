/* The row kernels, built on whichever header of simd/ came before, into a table named ROW_KERNELS. */
#include "detector/rows_common.h"

#include "detector/features/rows_cells.h"
#ifdef VEC_REGISTER
#include "detector/dense/rows_dense.h"
#else
#include "detector/dense/rows_dense_plain.h"
#endif
#include "detector/features/rows_pixels.h"
#include "detector/features/rows_pvq.h"

#include "detector/svm/rows_network.h" /* builds on rows_pvq.h and requantise.h */

const RowKernels ROW_KERNELS = {
    .vector_bytes = VEC_BYTES,
    .grey = grey_row,
    .halve = halve_row,
    .resample_columns = resample_columns,
    .blend_rows = blend_rows,
    .project = project_rows,
    .bin = bin_row,
    .pool = pool_row,
    .pair = pair_row,
    .encode = encode_row,
    .score = score_row,
    .embed = embed_row,
    .convolve = convolve,
    .to_activations = to_activations,
    .convolve_cells = convolve_cells,
};
