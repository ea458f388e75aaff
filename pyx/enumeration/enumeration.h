/* Points of P(N, K) to little-endian indices and back. pvqcv/core/_enumerate.py defines the order. */
#ifndef PVQ_ENUMERATION_H
#define PVQ_ENUMERATION_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    ptrdiff_t n;
    int32_t k;
    int is_signed;
    ptrdiff_t bytes; /* of one index */
    ptrdiff_t words; /* of one wide integer below, least significant first */
    /* [k + 1][n + 1][words]: the points of d dimensions with exactly r pulses, and with at most r. */
    const uint64_t *surface, *ball;
} pvq_codebook;

/* Both return the number of rows done, so the first invalid one if there is any, or -1 without memory. */
ptrdiff_t pvq_pack(const pvq_codebook *book, const int32_t *pulses, ptrdiff_t rows, uint8_t *packed);
ptrdiff_t pvq_unpack(const pvq_codebook *book, const uint8_t *packed, ptrdiff_t rows, int32_t *pulses);

#endif
