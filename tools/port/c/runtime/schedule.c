/*
 * The simulator's generic layer: waking, sleeping, migrating and switching
 * vCPUs.  It works on the shadows alone, so each step is done when it returns.
 */

#include "runtime.h"

static void vcpu_runstate_change(struct vcpu *v, long state, s_time_t now)
{
    v->runstate_time[v->runstate] += now - v->runstate_entry_time;
    v->runstate_entry_time = now;
    v->runstate = state;
}

/* For when something that held v back is gone, though more may remain. */
void port_vcpu_wake(struct vcpu *v)
{
    struct cpupool *pool = v->domain->cpupool;

    if ( vcpu_runnable(v) )
    {
        if ( v->runstate >= RUNSTATE_blocked )
            vcpu_runstate_change(v, RUNSTATE_runnable, NOW(pool->xen));
        pool->sched->vcpu_wake(pool, v);
    }
    else if ( !(v->pause_flags & VPF_blocked) &&
              v->runstate == RUNSTATE_blocked )
        vcpu_runstate_change(v, RUNSTATE_offline, NOW(pool->xen));
}

/* Does nothing to a runnable vCPU, so first set a flag or a pause count. */
void port_vcpu_sleep_nosync(struct vcpu *v)
{
    struct cpupool *pool = v->domain->cpupool;

    if ( vcpu_runnable(v) )
        return;

    if ( v->runstate == RUNSTATE_runnable )
        vcpu_runstate_change(v, RUNSTATE_offline, NOW(pool->xen));
    pool->sched->vcpu_sleep(pool, v);
}

void vcpu_pause_nosync(struct vcpu *v)
{
    v->pause_count++;
    port_vcpu_sleep_nosync(v);
}

void vcpu_unpause(struct vcpu *v)
{
    if ( --v->pause_count == 0 )
        port_vcpu_wake(v);
}

struct pcpu *cf_check stay_if_allowed(struct cpupool *pool, struct vcpu *v)
{
    long cpu = cpumask_cycle_and(v->processor->id - 1, &v->cpu_hard_affinity,
                                 &pool->cpu_valid);

    return pool->xen->cpus[cpu];
}

void cf_check set_processor(struct cpupool *pool, struct vcpu *v,
                            struct pcpu *to)
{
    vcpu_set_processor(v, to, "migrate");
}

/* Takes v off its queue, or asks its pCPU to let it go. */
void vcpu_migrate_start(struct vcpu *v, const char *reason)
{
    vcpu_mark_migrating(v, reason);
    port_vcpu_sleep_nosync(v);
}

/* For a vCPU that still runs, the switch calls this again. */
void vcpu_migrate_finish(struct vcpu *v)
{
    struct cpupool *pool;
    struct pcpu *to;

    if ( v->is_running || !(v->pause_flags & VPF_migrating) )
        return;

    pool = v->domain->cpupool;
    to = (pool->sched->pick_cpu ?: stay_if_allowed)(pool, v);
    ASSERT(cpumask_test_cpu(to->id, &pool->cpu_valid));

    v->pause_flags &= ~VPF_migrating;
    (pool->sched->migrate ?: set_processor)(pool, v, to);
    port_vcpu_wake(v);
}

/* Stores the masks that are not NULL.  The vCPU stays where it is. */
void port_set_affinity(struct vcpu *v, cpumask_t *hard, cpumask_t *soft)
{
    struct cpupool *pool = v->domain->cpupool;

    if ( pool->sched->adjust_affinity )
        pool->sched->adjust_affinity(pool, v, hard, soft);
    if ( hard )
        cpumask_copy(&v->cpu_hard_affinity, hard);
    if ( soft )
        cpumask_copy(&v->cpu_soft_affinity, soft);

    pool->nr_soft_affine -= v->soft_aff_effective;
    v->soft_aff_effective =
        cpumask_intersects(&v->cpu_hard_affinity, &v->cpu_soft_affinity) &&
        !cpumask_subset(&v->cpu_hard_affinity, &v->cpu_soft_affinity);
    pool->nr_soft_affine += v->soft_aff_effective;
}

static long runstate_after_running(const struct vcpu *v)
{
    if ( v->pause_flags & VPF_blocked )
        return RUNSTATE_blocked;

    return vcpu_runnable(v) ? RUNSTATE_runnable : RUNSTATE_offline;
}

s_time_t port_schedule(struct pcpu *cpu)
{
    struct cpupool *pool = cpu->cpupool;
    struct vcpu *prev = cpu->curr, *next;
    s_time_t now = NOW(cpu->xen), slice;

    pool->sched->do_schedule(pool, prev, now);
    next = prev->next_task;
    slice = prev->next_time;
    if ( next == prev )
        return slice;

    ASSERT(next->processor == cpu && !next->is_running);
    cpu->curr = next;
    next->is_running = true;
    next->state_entry_time = now;
    vcpu_runstate_change(prev, runstate_after_running(prev), now);
    vcpu_runstate_change(next, RUNSTATE_running, now);

    prev->is_running = false;
    prev->state_entry_time = now;
    if ( pool->sched->context_saved )
        pool->sched->context_saved(pool, prev);
    if ( prev->pause_flags & VPF_migrating )
        vcpu_migrate_finish(prev);

    return slice;
}
