/* Threads that share the jobs of one frame.
 *
 * A frame has several phases of under a millisecond, and waking a sleeping thread takes a good part of that.
 * So workers are woken once a frame, and stay awake from phase to phase. */
#ifndef HOG_THREAD_POOL_H
#define HOG_THREAD_POOL_H

#include <stdatomic.h>

typedef int (*JobFunction)(const void *context, int job);

/* All zeros is a pool that is ready. Jobs are numbered on from phase to phase, and the numbers may wrap:
 * ARMv6 has no atomics of 64 bits. */
typedef struct {
    atomic_uint posted, taken, finished;
    atomic_int status, stopped, locked;
    unsigned first;
    JobFunction function;
    const void *context;
} ThreadPoolState;

/* Runs jobs 0 to count - 1 in that order, with any workers, and returns their statuses joined by OR. */
int thread_pool_run(ThreadPoolState *pool, JobFunction function, const void *context, int count);
/* A worker's life: returns once the pool is shut down. */
void thread_pool_work(ThreadPoolState *pool);
void thread_pool_shutdown(ThreadPoolState *pool);

#endif
