/* One layer of the dense network without Python, for instruction sets that only an emulator has.
 * test_emulated.py writes it to standard input, and reads its output from standard output. */
#include <stdio.h>
#include <stdlib.h>

#include SIMD_HEADER
#include "detector/rows_common.h"
#include "detector/dense/rows_dense.h"

static void *take(size_t bytes)
{
    void *data = calloc(bytes + WIDEST_VECTOR, 1);
    if (fread(data, 1, bytes, stdin) != bytes)
        exit(2);
    return data;
}

int main(void)
{
    const int32_t *n = take(6 * 4), rows = n[0], columns = n[1], inputs = n[2], outputs = n[3], size = n[4];
    DenseLayer layer = {.outputs = outputs, .size = size, .stride = 1, .shift = n[5]};
    const ptrdiff_t padded_row = (columns + 2) * inputs, out_bytes = rows * columns * outputs;
    layer.in = (Map){(uint8_t *)take((rows + 2) * padded_row) + padded_row + inputs, padded_row, inputs};
    layer.skip = (Map){take(out_bytes), columns * outputs, outputs};
    layer.out = (Map){malloc(out_bytes), columns * outputs, outputs};
    layer.weights = take(outputs * size * size * inputs);
    layer.biases = take(4 * outputs);
    layer.skip_weights = take(4 * outputs);
    layer.multipliers = take(2 * outputs);
    convolve_cells(&layer, take(rows * columns * sizeof(Cell)), rows * columns);
    return fwrite(layer.out.origin, 1, out_bytes, stdout) != (size_t)out_bytes;
}
