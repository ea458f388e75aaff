/* What scan.h and filter.h share. Include one of pyx/simd's headers first. */
#ifndef PVQ_LANES_H
#define PVQ_LANES_H

enum { VEC_LANES = VEC_BYTES / 2 };

VEC_INLINE int any_positive(vec values)
{
    uint64_t words[VEC_BYTES / 8], any = 0;
    vec_store(words, vec_max16(values, vec_set16(0)));
    for (int i = 0; i < VEC_BYTES / 8; i++)
        any |= words[i];
    return any != 0;
}

#endif
