#include "detector/thread_pool.h"

#ifdef _WIN32
#include <windows.h>
static void yield_cpu(void) { SwitchToThread(); }
static void sleep_briefly(void) { Sleep(1); }
#else
#include <sched.h>
#include <time.h>
static void yield_cpu(void) { sched_yield(); }
static void sleep_briefly(void) { nanosleep(&(struct timespec){.tv_nsec = 50000}, NULL); }
#endif

enum { MAX_SPINS = 2000 }; /* about a millisecond */

static void back_off(int *spins)
{
    if (*spins < MAX_SPINS) {
        ++*spins;
        yield_cpu();
    } else
        sleep_briefly();
}

static int take_job(ThreadPoolState *pool)
{
    unsigned job = pool->taken;
    while ((int)(pool->posted - job) > 0)
        if (atomic_compare_exchange_weak(&pool->taken, &job, job + 1)) {
            /* The phase cannot end before this job has, so its fields hold still. */
            atomic_fetch_or(&pool->status, pool->function(pool->context, (int)(job - pool->first)));
            pool->finished++;
            return 1;
        }
    return 0;
}

int thread_pool_run(ThreadPoolState *pool, JobFunction function, const void *context, int count)
{
    int spins = 0;
    while (atomic_exchange(&pool->locked, 1)) /* one phase at a time, whoever calls */
        back_off(&spins);
    pool->function = function;
    pool->context = context;
    pool->first = pool->posted;
    pool->posted += (unsigned)count;
    while (pool->finished != pool->posted)
        if (!take_job(pool))
            back_off(&spins);
    const int status = atomic_exchange(&pool->status, 0);
    pool->locked = 0;
    return status;
}

void thread_pool_work(ThreadPoolState *pool)
{
    for (int spins = 0; !pool->stopped;)
        if (take_job(pool))
            spins = 0;
        else
            back_off(&spins);
}

void thread_pool_shutdown(ThreadPoolState *pool) { pool->stopped = 1; }
