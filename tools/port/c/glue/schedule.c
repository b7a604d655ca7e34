/*
 * Waking, sleeping, migrating and switching.
 *
 * On the shadows a switch takes no time.  In Xen it does, and until a vCPU's
 * context is saved no other pCPU may run it.  So a pCPU can be behind its
 * shadow: it idles, and runs the scheduler's choice as soon as it may.
 *
 * Xen changes pause flags under no lock, while the scheduler takes them to
 * stand still.  They are copied only where Xen is certain to call wake later.
 */

#include "glue.h"

/* How soon a pCPU looks again whether it has entered cpu_valid. */
#define JOIN_POLL MICROSECS(100)

/* The shadow's flags that stand for Xen's.  The others are the scheduler's. */
#define COPIED_FLAGS (SHADOW_VPF_blocked | SHADOW_VPF_down | SHADOW_VPF_held)

static void move_unit(struct sched_unit *unit, unsigned int cpu)
{
    const struct vcpu *v = unit->vcpu_list;

    if ( v->processor == cpu )
        return;

    if ( unlikely(v->is_urgent) )
    {
        atomic_inc(&per_cpu(sched_urgent_count, cpu));
        atomic_dec(&per_cpu(sched_urgent_count, v->processor));
    }
    sched_set_res(unit, get_sched_res(cpu));
}

/* A unit that Xen still runs follows at context_saved. */
void host_processor_changed(struct sim_vcpu *v)
{
    struct glue_unit *u = glue_unit(v);

    /* Outside cpu_valid, the pCPU may be about to change its lock. */
    if ( u->inserted && !u->on_cpu &&
         cpumask_test_cpu(v->processor->id, &u->pool->shadow.cpu_valid) )
        move_unit(u->unit, v->processor->id);
}

/*
 * The domain's pause count alone would not do: the first wake-up after a pause
 * clears it, and the other vCPUs must stay held until their own.
 */
void glue_copy_flags(struct glue_unit *u)
{
    const struct vcpu *real = u->unit->vcpu_list;
    struct sim_vcpu *v = &u->shadow;
    unsigned long flags = ACCESS_ONCE(real->pause_flags);

    v->domain->pause_count = atomic_read(&real->domain->pause_count);
    v->domain->controller_pause_count = real->domain->controller_pause_count;

    if ( flags & VPF_blocked )
        v->pause_flags |= SHADOW_VPF_blocked;
    if ( flags & VPF_down )
        v->pause_flags |= SHADOW_VPF_down;
    if ( (flags & ~(VPF_blocked | VPF_down)) || v->domain->pause_count ||
         atomic_read(&real->pause_count) )
        v->pause_flags |= SHADOW_VPF_held;
}

void cf_check glue_wake(const struct scheduler *ops, struct sched_unit *unit)
{
    struct glue_unit *u = unit->priv;
    struct sim_vcpu *v = &u->shadow;

    if ( unlikely(!u->inserted) )
        return;

    glue_enter(u->pool, NOW());
    v->pause_flags &= ~COPIED_FLAGS;
    v->domain->pause_count = v->domain->controller_pause_count = 0;
    port_vcpu_wake(v);
}

void cf_check glue_sleep(const struct scheduler *ops, struct sched_unit *unit)
{
    struct glue_unit *u = unit->priv;

    if ( unlikely(!u->inserted) )
        return;

    glue_enter(u->pool, NOW());
    glue_copy_flags(u);
    port_vcpu_sleep_nosync(&u->shadow);
}

void cf_check glue_yield(const struct scheduler *ops, struct sched_unit *unit)
{
    struct glue_unit *u = unit->priv;
    struct sim_vcpu *v = &u->shadow;

    glue_enter(u->pool, NOW());
    if ( v->is_running && v->processor->id == smp_processor_id() )
    {
        CALL_OP(vcpu_yield, u->pool, v);
        glue_cpu(v->processor)->poked = true;
    }
}

static void decide(struct glue_cpu *gc)
{
    s_time_t slice;

    gc->poked = false;
    slice = port_schedule(&gc->shadow);
    gc->slice_end = slice < 0 ? STIME_MAX : gc->pool->xen.now + slice;
}

void glue_force_decision(struct glue_cpu *gc)
{
    struct sim_hypervisor *xen = &gc->pool->xen;
    struct sim_pcpu *caller = xen->this_cpu;

    xen->this_cpu = &gc->shadow;
    decide(gc);
    xen->this_cpu = caller;
    cpu_raise_softirq(gc->shadow.id, SCHEDULE_SOFTIRQ);
}

/* Whether the unit has yet to leave another pCPU. */
static bool is_elsewhere(const struct glue_unit *u,
                         const struct sched_unit *prev)
{
    return u->on_cpu && u->unit != prev;
}

/* Xen also schedules for reasons of its own, which leave the choice alone. */
static bool needs_decision(struct glue_cpu *gc, const struct sched_unit *prev)
{
    struct sim_vcpu *v = gc->shadow.curr;

    if ( v != &gc->idle )
    {
        struct glue_unit *u = glue_unit(v);

        /* A vCPU that still runs may clear VPF_blocked without a wake-up. */
        if ( !vcpu_runnable(u->unit->vcpu_list) && !is_elsewhere(u, prev) )
            glue_copy_flags(u);
        if ( v->pause_flags | v->pause_count | v->domain->pause_count )
            return true;
    }

    return gc->poked || gc->pool->xen.now >= gc->slice_end;
}

/* The scheduler's choice if Xen can run it now, and else NULL. */
static struct sched_unit *take_choice(struct glue_cpu *gc,
                                      const struct sched_unit *prev)
{
    unsigned int cpu = gc->shadow.id;
    struct glue_unit *u;

    if ( gc->shadow.curr == &gc->idle )
        return NULL;

    /* context_saved pokes us.  To spin for it could deadlock two pCPUs. */
    u = glue_unit(gc->shadow.curr);
    if ( is_elsewhere(u, prev) )
        return NULL;

    if ( unlikely(!vcpu_runnable(u->unit->vcpu_list)) )
    {
        raise_softirq(SCHEDULE_SOFTIRQ);
        return NULL;
    }

    move_unit(u->unit, cpu);
    u->unit->vcpu_list->new_state = RUNSTATE_running;
    u->unit->migrated = u->last_cpu != cpu;
    u->last_cpu = cpu;
    u->on_cpu = true;

    return u->unit;
}

void cf_check glue_do_schedule(const struct scheduler *ops,
                               struct sched_unit *prev, s_time_t now,
                               bool tasklet_work_scheduled)
{
    struct glue_pool *pool = ops->sched_data;
    struct sched_unit *next = NULL;
    struct glue_cpu *gc;

    glue_enter(pool, now);
    gc = glue_cpu(pool->xen.this_cpu);

    if ( likely(gc->shadow.cpupool) )
    {
        if ( needs_decision(gc, prev) )
            decide(gc);
        if ( !tasklet_work_scheduled )
            next = take_choice(gc, prev);
        prev->next_time = gc->slice_end == STIME_MAX ? -1 : gc->slice_end - now;
    }
    else
        prev->next_time = gc->joining ? JOIN_POLL : -1;

    if ( !next )
    {
        next = sched_idle_unit(gc->shadow.id);
        next->migrated = false;
        /* Xen writes through this when the pCPU leaves, if freed or not. */
        next->next_task = next;
    }
    prev->next_task = next;
}

void cf_check glue_context_saved(const struct scheduler *ops,
                                 struct sched_unit *unit)
{
    struct glue_unit *u = unit->priv;
    struct glue_pool *pool;
    unsigned long flags;

    if ( is_idle_unit(unit) )
        return;

    pool = u->pool;
    spin_lock_irqsave(&pool->lock, flags);

    u->on_cpu = false;
    host_processor_changed(&u->shadow);
    /* Some pCPU has chosen it meanwhile, and waits. */
    if ( u->shadow.is_running )
        cpu_raise_softirq(u->shadow.processor->id, SCHEDULE_SOFTIRQ);

    spin_unlock_irqrestore(&pool->lock, flags);
}

/* Any pCPU will do.  The scheduler picks when Xen carries the move out. */
struct sched_resource *cf_check glue_pick_resource(
    const struct scheduler *ops, const struct sched_unit *unit)
{
    const cpumask_t *valid = ops->cpupool->cpu_valid;
    unsigned int cpu = sched_unit_master(unit);

    if ( cpumask_test_cpu(cpu, valid) &&
         cpumask_test_cpu(cpu, unit->cpu_hard_affinity) )
        return unit->res;

    for_each_cpu ( cpu, valid )
        if ( cpumask_test_cpu(cpu, unit->cpu_hard_affinity) )
            return get_sched_res(cpu);

    return get_sched_res(cpumask_first(valid));
}

void cf_check glue_migrate(const struct scheduler *ops, struct sched_unit *unit,
                           unsigned int cpu)
{
    struct glue_unit *u = unit->priv;

    sched_set_res(unit, get_sched_res(cpu));
    if ( !u->inserted )
        return;

    glue_enter(u->pool, NOW());
    sim_vcpu_migrate_start(&u->shadow, "pin");
    sim_vcpu_migrate_finish(&u->shadow);
    host_processor_changed(&u->shadow);
}
