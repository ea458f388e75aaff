/* The kernels in plain C, which defines their vector operations, and the choice of instruction set. */
#include <stdlib.h>

#include "kernels.h"
#include "simd/compiler.h"
#include "simd/isa.h"

#define FLOATS_INLINE PVQ_INLINE
#define LANEWISE(value)                                                                                     \
    floats r;                                                                                               \
    for (int i = 0; i < BLOCKS_LANES; i++)                                                                  \
        r.lane[i] = (value);                                                                                \
    return r

typedef struct {
    float lane[BLOCKS_LANES];
} floats;
enum { FLOAT_LANES = BLOCKS_LANES };

FLOATS_INLINE floats load(const float *p) { LANEWISE(p[i]); }
FLOATS_INLINE floats repeat(float x) { LANEWISE(x); }
FLOATS_INLINE floats add(floats a, floats b) { LANEWISE(a.lane[i] + b.lane[i]); }
FLOATS_INLINE floats multiply(floats a, floats b) { LANEWISE(a.lane[i] * b.lane[i]); }

FLOATS_INLINE void prefetch(const void *p) { (void)p; } /* only a hint */

FLOATS_INLINE void store(float *p, floats a)
{
    for (int i = 0; i < BLOCKS_LANES; i++)
        p[i] = a.lane[i];
}

/* Signs are unpredictable, so the sign bit is flipped without a branch. */
FLOATS_INLINE float flip(float x, uint32_t sign_bit)
{
    union { float value; uint32_t bits; } number = {x};
    number.bits ^= sign_bit;
    return number.value;
}
FLOATS_INLINE floats negate_if(floats a, uint32_t negative) { LANEWISE(flip(a.lane[i], negative << 31)); }

FLOATS_INLINE void load_transposed(const float *p, ptrdiff_t pitch, floats *to)
{
    for (int j = 0; j < BLOCKS_LANES; j++)
        for (int i = 0; i < BLOCKS_LANES; i++)
            to[j].lane[i] = p[i * pitch + j];
}

#include "correlate.h"
#include "encode.h"
#include "transform.h"

#ifdef PVQ_X86
#define ON_ISA(isa, kernel, job, scratch)                                                               \
    (isa >= PVQ_AVX2 ? blocks_##kernel##_avx2(job, scratch) : kernel(job, scratch))
#else
#define ON_ISA(isa, kernel, job, scratch) ((void)isa, kernel(job, scratch))
#endif

/* Scratch that starts on a cache line, so that no vector spans two. The caller frees `*memory`. */
static void *aligned_scratch(size_t bytes, char **memory)
{
    *memory = malloc(bytes + CACHE_LINE);
    return *memory ? *memory + (0 - (uintptr_t)*memory) % CACHE_LINE : NULL;
}

int blocks_transform(int isa, const blocks_transform_job *job)
{
    char *memory;
    void *scratch = aligned_scratch((job->block_height + 1) * job->block_width * sizeof(group), &memory);
    if (!scratch)
        return -1;
    ON_ISA(isa, transform, job, scratch);
    free(memory);
    return 0;
}

int blocks_encode(int isa, const blocks_encode_job *job)
{
    char *memory;
    void *scratch = aligned_scratch(job->n * sizeof(component), &memory);
    if (!scratch)
        return -1;
    ON_ISA(isa, encode, job, scratch);
    free(memory);
    return 0;
}

static void correlate_portable(const blocks_correlate_job *job, void *scratch) { correlate(job, scratch); }

int blocks_correlate(int isa, const blocks_correlate_job *job)
{
    char *memory;
    void *scratch = aligned_scratch(job->columns * job->lanes * sizeof(float), &memory);
    if (!scratch)
        return -1;
    void (*kernel)(const blocks_correlate_job *, void *) = correlate_portable;
#ifdef PVQ_X86
    if (isa >= PVQ_AVX2)
        kernel = isa == PVQ_AVX512 && job->lanes > BLOCKS_LANES ? blocks_correlate_avx512 : blocks_correlate_avx2;
#else
    (void)isa;
#endif
    kernel(job, scratch);
    free(memory);
    return 0;
}
