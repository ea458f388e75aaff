/* Threads that share the jobs of one frame.
 *
 * A frame has several phases of under a millisecond, and waking a sleeping thread takes a good part of that.
 * So helpers are woken once a frame, and stay awake from phase to phase. */
#ifndef HOG_TEAM_H
#define HOG_TEAM_H

#include <stdatomic.h>

typedef int (*JobFunction)(const void *context, int job);

/* All zeros is a team that is ready. Jobs are numbered on from phase to phase. */
typedef struct {
    atomic_llong posted, taken, finished;
    atomic_int status, dismissed, led;
    long long first;
    JobFunction function;
    const void *context;
} TeamState;

/* Runs jobs 0 to count - 1 in that order, with any helpers, and returns their statuses joined by OR. */
int team_run(TeamState *team, JobFunction function, const void *context, int count);
/* A helper's life: returns once the team is dismissed. */
void team_serve(TeamState *team);
void team_dismiss(TeamState *team);

#endif
