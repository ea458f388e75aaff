/* What compilers spell differently. Kernels are C11 but for these macros.
 *
 * MSVC takes the second half: it allows any intrinsic in any function. Tests define PVQ_PLAIN_C to build that half. */
#ifndef PVQ_SIMD_COMPILER_H
#define PVQ_SIMD_COMPILER_H

#include <stdint.h>

#if (defined(__GNUC__) || defined(__clang__)) && !defined(PVQ_PLAIN_C)
#define PVQ_GNU 1
#define PVQ_TARGET(features) __attribute__((target(features)))
#define PVQ_INLINE static inline __attribute__((always_inline))
#define PVQ_PRAGMA(text) _Pragma(#text)
#define UNROLLED_BY(count) PVQ_PRAGMA(GCC unroll count)
#define PREFETCH(pointer, bytes_ahead) __builtin_prefetch((const void *)((uintptr_t)(pointer) + (bytes_ahead)))
/* Hides where a value came from, and so what the compiler could rebuild it from or reorder it with. */
#define PVQ_OPAQUE(value, register_class) __asm__ volatile("" : "+" register_class(value))
/* GCC would otherwise rebuild the pointer for every load, at two instructions each. */
#define KEEP_AS_IS(pointer) __asm__("" : "+r"(pointer))
#else
#define PVQ_TARGET(features)
#ifdef _MSC_VER
#define PVQ_INLINE static __forceinline
#else
#define PVQ_INLINE static inline
#endif
#define UNROLLED_BY(count)
#define PREFETCH(pointer, bytes_ahead) (void)(bytes_ahead)
#define PVQ_OPAQUE(value, register_class) (void)0
#define KEEP_AS_IS(pointer) (void)0
#endif

/* Unrolled, a loop with many sums is reordered until it runs out of registers. */
#define ROLLED UNROLLED_BY(1)
#define UNROLLED UNROLLED_BY(16)

#endif
