/* Bit operations that C11 lacks. */
#ifndef PVQ_BITS_H
#define PVQ_BITS_H

#include <stdint.h>

#include "simd/compiler.h"

/* The place of the lowest set bit of a word that is not 0. */
PVQ_INLINE int lowest_bit(uint64_t word)
{
#if defined(PVQ_GNU)
    return __builtin_ctzll(word);
#else
    int place = 0;
    while (!(word >> place & 1))
        place++;
    return place;
#endif
}

#endif
