/* The Euclidean length of a vector of any magnitude. */
#ifndef PVQ_LENGTH_H
#define PVQ_LENGTH_H

#include <math.h>
#include <stddef.h>

#include "simd/compiler.h"

/* The length is `scaled / scale`. The scale is a power of two, so applying it is exact. */
typedef struct {
    double scale, scaled;
} pvq_length;

PVQ_INLINE double pvq_sum_of_squares(const double *x, ptrdiff_t n, double scale)
{
    double part[4] = {0}; /* a fixed order of additions that vectorises, the same on every CPU */
    ptrdiff_t whole = n & ~(ptrdiff_t)3;
    for (const double *four = x; four < x + whole; four += 4)
        for (int j = 0; j < 4; j++)
            part[j] += (four[j] * scale) * (four[j] * scale);
    double sum = (part[0] + part[2]) + (part[1] + part[3]);
    for (ptrdiff_t i = whole; i < n; i++)
        sum += (x[i] * scale) * (x[i] * scale);
    return sum;
}

PVQ_INLINE pvq_length pvq_measure(const double *x, ptrdiff_t n)
{
    double squares = pvq_sum_of_squares(x, n, 1.0);
    if (squares > 0x1p-800 && squares < 0x1p800)
        return (pvq_length){1.0, sqrt(squares)};
    double scale = squares < 1 ? 0x1p600 : 0x1p-600; /* the squares may have underflowed or overflowed */
    return (pvq_length){scale, sqrt(pvq_sum_of_squares(x, n, scale))};
}

/* False for a null vector, and for one that holds NaN or infinity. */
PVQ_INLINE int pvq_has_direction(pvq_length length)
{
    return length.scaled > 0 && isfinite(length.scaled);
}

#endif
