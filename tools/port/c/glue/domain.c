/*
 * Domains and their vCPUs come and go.
 *
 * Xen's alloc_ and free_ ops only get and free memory here.  The scheduler's
 * run along with insertion and removal, so that none of its timers can meet a
 * vCPU that is half there, or a domain without vCPUs.
 */

#include "glue.h"

/* The priv of every idle unit.  Their shadows are in struct glue_cpu. */
static struct glue_unit idle_priv;

void cf_check glue_free_domdata(const struct scheduler *ops, void *data)
{
    struct glue_dom *gd = data;

    if ( !gd )
        return;

    ASSERT(!gd->shadow.nr_vcpus);
    xfree(gd->block);
    xfree(gd->shadow.param_values);
    xfree(gd->shadow.vcpus);
    xfree(gd);
}

void *cf_check glue_alloc_domdata(const struct scheduler *ops, struct domain *d)
{
    struct glue_pool *pool = ops->sched_data;
    struct glue_dom *gd = xzalloc(struct glue_dom);

    if ( !gd )
        return ERR_PTR(-ENOMEM);

    port_init_domain(&gd->shadow, &pool->xen, d->domain_id);
    gd->shadow.cpupool = &pool->shadow;
    gd->domain = d;
    gd->pool = pool;

    gd->shadow.vcpus = xzalloc_array(struct sim_vcpu *, d->max_vcpus);
    gd->shadow.param_values = glue_new_values(port_scheduler->domain_params);
    gd->block = glue_new_block(port_scheduler->alloc_domdata_size);
    if ( !gd->shadow.vcpus || !gd->shadow.param_values || !gd->block )
    {
        glue_free_domdata(ops, gd);
        return ERR_PTR(-ENOMEM);
    }

    return gd;
}

void cf_check glue_free_udata(const struct scheduler *ops, void *data)
{
    struct glue_unit *u = data;

    if ( !u || u == &idle_priv )
        return;

    ASSERT(!u->inserted);
    xfree(u->block);
    xfree(u->shadow.param_values);
    xfree(u);
}

void *cf_check glue_alloc_udata(const struct scheduler *ops,
                                struct sched_unit *unit, void *dom_data)
{
    struct glue_unit *u;

    if ( is_idle_unit(unit) )
        return &idle_priv;

    u = xzalloc(struct glue_unit);
    if ( !u )
        return NULL;

    u->unit = unit;
    u->pool = ops->sched_data;
    u->last_cpu = NR_CPUS;

    u->shadow.param_values = glue_new_values(port_scheduler->vcpu_params);
    u->block = glue_new_block(port_scheduler->alloc_udata_size);
    if ( !u->shadow.param_values || !u->block )
    {
        glue_free_udata(ops, u);
        return NULL;
    }

    return u;
}

/*
 * The scheduler may rely on a hard affinity that meets the pool.  Xen's can
 * miss it for a moment, while a pCPU leaves.
 */
void glue_set_affinity(struct glue_unit *u, const cpumask_t *hard,
                       const cpumask_t *soft)
{
    struct glue_pool *pool = u->pool;

    if ( hard && !cpumask_intersects(hard, &pool->shadow.cpu_valid) )
        hard = &cpumask_all;

    /* Xen's masks may have bits beyond the last pCPU. */
    if ( hard )
        cpumask_and(&pool->hard, hard, &pool->all);
    if ( soft )
        cpumask_and(&pool->soft, soft, &pool->all);

    port_set_affinity(&u->shadow, hard ? &pool->hard : NULL,
                      soft ? &pool->soft : NULL);
}

void cf_check glue_adjust_affinity(const struct scheduler *ops,
                                   struct sched_unit *unit,
                                   const cpumask_t *hard, const cpumask_t *soft)
{
    struct glue_unit *u = unit->priv;

    /* Xen holds no lock then, or another pool's.  Insertion takes the masks. */
    if ( !u->inserted )
        return;

    glue_enter(u->pool, NOW());
    glue_set_affinity(u, hard, soft);
}

static void insert(struct glue_dom *gd, struct glue_unit *u)
{
    struct glue_pool *pool = gd->pool;
    struct sim_domain *d = &gd->shadow;
    struct sim_vcpu *v = &u->shadow;
    unsigned int cpu = sched_unit_master(u->unit);

    if ( !cpumask_test_cpu(cpu, &pool->shadow.cpu_valid) )
        cpu = cpumask_first(&pool->shadow.cpu_valid);

    if ( !d->nr_vcpus )
    {
        port_link_domain(d);
        glue_use_block(gd->block);
        d->sched_priv = CALL_OP(alloc_domdata, pool, d);
    }

    ASSERT(u->unit->unit_id == d->nr_vcpus);
    port_init_vcpu(v, d, d->nr_vcpus, pool->xen.cpus[cpu]);
    d->vcpus[d->nr_vcpus++] = v;
    glue_copy_flags(u);
    if ( v->pause_flags & SHADOW_VPF_blocked )
        v->runstate = RUNSTATE_blocked;

    glue_use_block(u->block);
    v->sched_priv = CALL_OP(alloc_udata, pool, v, d->sched_priv);
    glue_use_block(NULL);

    u->inserted = true;
    glue_set_affinity(u, u->unit->cpu_hard_affinity,
                      u->unit->cpu_soft_affinity);
    CALL_OP(insert_vcpu, pool, v);
    host_processor_changed(v);
}

void cf_check glue_insert_unit(const struct scheduler *ops,
                               struct sched_unit *unit)
{
    const struct domain *d = unit->domain;
    struct glue_dom *gd = d->sched_priv;
    unsigned long flags;

    spin_lock(&glue_lock);
    flags = glue_lock_pool(gd->pool);

    insert(gd, unit->priv);
    if ( gd->shadow.nr_vcpus == d->max_vcpus && !d->is_dying )
        glue_stop_boot_if(glue_set_domain(gd, &glue_rules));

    glue_unlock_pool(gd->pool, flags);
    spin_unlock(&glue_lock);
}

static void remove_last_vcpu(struct glue_dom *gd)
{
    struct glue_pool *pool = gd->pool;
    struct sim_domain *d = &gd->shadow;
    struct sim_vcpu *v = d->vcpus[d->nr_vcpus - 1];

    CALL_OP(remove_vcpu, pool, v);
    pool->shadow.nr_soft_affine -= v->soft_aff_effective;
    CALL_OP(free_udata, pool, v->sched_priv);
    glue_end_block(pool, glue_unit(v)->block);
    glue_unit(v)->inserted = false;

    if ( --d->nr_vcpus )
        return;

    CALL_OP(free_domdata, pool, d->sched_priv);
    glue_end_block(pool, gd->block);
    port_unlink_domain(d);
}

/*
 * A vCPU takes those above it along, so that the rest keep their places.  Xen
 * destroys vCPUs from the last down, and moves a whole domain from the first.
 */
void cf_check glue_remove_unit(const struct scheduler *ops,
                               struct sched_unit *unit)
{
    struct glue_unit *u = unit->priv;
    struct glue_dom *gd = unit->domain->sched_priv;
    const struct sim_domain *d = &gd->shadow;
    unsigned long flags;

    /* Pausing has waited for the vCPU to stop, but not for our op after it. */
    while ( ACCESS_ONCE(u->on_cpu) )
        cpu_relax();

    flags = glue_lock_pool(u->pool);

    /* A pCPU may have chosen one of them, and not yet have got to run it. */
    for ( long i = unit->unit_id; i < d->nr_vcpus; i++ )
    {
        if ( d->vcpus[i]->is_running )
            glue_force_decision(glue_cpu(d->vcpus[i]->processor));
        BUG_ON(d->vcpus[i]->is_running);
    }

    while ( u->inserted )
        remove_last_vcpu(gd);

    glue_unlock_pool(u->pool, flags);
}
