#include "team.h"

#ifdef _WIN32
#include <windows.h>
static void give_way(void) { SwitchToThread(); }
static void doze(void) { Sleep(1); }
#else
#include <sched.h>
#include <time.h>
static void give_way(void) { sched_yield(); }
static void doze(void) { nanosleep(&(struct timespec){.tv_nsec = 50000}, NULL); }
#endif

enum { WAKEFUL_TURNS = 2000 }; /* about a millisecond */

static void wait_a_turn(int *turns)
{
    if (*turns < WAKEFUL_TURNS) {
        ++*turns;
        give_way();
    } else
        doze();
}

static int take_job(TeamState *team)
{
    long long job = team->taken;
    while (job < team->posted)
        if (atomic_compare_exchange_weak(&team->taken, &job, job + 1)) {
            /* The phase cannot end before this job has, so its fields hold still. */
            atomic_fetch_or(&team->status, team->function(team->context, (int)(job - team->first)));
            team->finished++;
            return 1;
        }
    return 0;
}

int team_run(TeamState *team, JobFunction function, const void *context, int count)
{
    int turns = 0;
    while (atomic_exchange(&team->led, 1)) /* one phase at a time, whoever calls */
        wait_a_turn(&turns);
    team->function = function;
    team->context = context;
    team->first = team->posted;
    team->posted += count;
    while (team->finished < team->posted)
        if (!take_job(team))
            wait_a_turn(&turns);
    const int status = atomic_exchange(&team->status, 0);
    team->led = 0;
    return status;
}

void team_serve(TeamState *team)
{
    for (int turns = 0; !team->dismissed;)
        if (take_job(team))
            turns = 0;
        else
            wait_a_turn(&turns);
}

void team_dismiss(TeamState *team) { team->dismissed = 1; }
