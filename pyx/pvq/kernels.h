/* The PVQ kernels. Arrays are C-contiguous, one vector a row; pvq.pyx checks their shapes. */
#ifndef PVQ_KERNELS_H
#define PVQ_KERNELS_H

#include <stddef.h>
#include <stdint.h>

enum { PVQ_OK, PVQ_NO_MEMORY, PVQ_OFF_PYRAMID };

/* Up to this n + k, float32 rounding cannot cost the fast encoder a pulse. */
enum { PVQ_FAST_LIMIT = 1 << 16 };

/* A row that holds NaN or infinity, or is too long for a double, gets a gain that is not finite. */
int pvq_encode_exact(const double *x, ptrdiff_t rows, ptrdiff_t n, int32_t k, int32_t *pulses, double *gain);
int pvq_encode_fast(int isa, const void *x, int is_float32, ptrdiff_t rows, ptrdiff_t n, int32_t k,
                    int32_t *pulses, double *gain);

typedef struct {
    ptrdiff_t rows, n, columns;
    int32_t k;
    const int32_t *pulses;       /* (rows, n) */
    const double *gain;          /* (rows) */
    const void *addends;         /* (2n, columns): the weights, then their negatives */
    int is_int32;                /* or else the addends are doubles */
    const double *inverse_norms; /* (table_size): 1 / sqrt(index) */
    ptrdiff_t table_size;
    double *products;            /* (rows, columns) */
} pvq_dot_job;

int pvq_dot(int isa, const pvq_dot_job *job);

#endif
