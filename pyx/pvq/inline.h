/* A kernel is written once, as plain loops, and inlined into one entry point per instruction set. */
#ifndef PVQ_INLINE_H
#define PVQ_INLINE_H

#if defined(__GNUC__)
#define PVQ_INLINE static inline __attribute__((always_inline))
#else
#define PVQ_INLINE static inline
#endif

#endif
