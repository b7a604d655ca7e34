/*
 * Pools come and go, and pCPUs join and leave them.
 *
 * Xen does either in several steps, between which other ops run.  The scheduler
 * is told all at once, as in the simulator, when cpu_valid is seen to differ.
 */

#include "glue.h"

/* How often a pCPU is asked to let go of its vCPUs. */
#define EVACUATION_TRIES 20

DEFINE_SPINLOCK(glue_lock);
LIST_HEAD(glue_pools);

static void free_pool(struct glue_pool *pool)
{
    struct glue_block *block, *next;

    list_for_each_entry_safe ( block, next, &pool->kept_blocks, elem )
        xfree(block);

    for ( unsigned int cpu = 0; cpu < pool->idle_domain.nr_vcpus; cpu++ )
        xfree(glue_cpu(pool->xen.cpus[cpu]));

    xfree(pool->block);
    xfree(pool->shadow.param_values);
    xfree(pool->idle_domain.vcpus);
    xfree(pool->xen.node_to_cpumask);
    xfree(pool->xen.cpus);
    xfree(pool);
}

static bool alloc_cpus(struct glue_pool *pool)
{
    struct sim_domain *idle_domain = &pool->idle_domain;

    for ( unsigned int cpu = 0; cpu < nr_cpu_ids; cpu++ )
    {
        struct glue_cpu *gc = xzalloc(struct glue_cpu);

        if ( !gc )
            return false;

        port_init_pcpu(&gc->shadow, cpu, &gc->idle, idle_domain);
        gc->pool = pool;
        gc->timer_due = STIME_MAX;
        pool->xen.cpus[cpu] = &gc->shadow;
        __cpumask_set_cpu(cpu, &pool->all);
        idle_domain->vcpus[idle_domain->nr_vcpus++] = &gc->idle;
    }

    return true;
}

int cf_check glue_init(struct scheduler *ops)
{
    struct glue_pool *pool;
    struct sim_hypervisor *xen;

    /* The first instance only sees the idle vCPUs being created. */
    if ( !idle_vcpu[0] )
        return 0;

    pool = xzalloc(struct glue_pool);
    if ( !pool )
        return -ENOMEM;

    xen = &pool->xen;
    spin_lock_init(&pool->lock);
    INIT_LIST_HEAD(&pool->kept_blocks);
    port_init_hypervisor(xen, nr_cpu_ids);
    port_init_domain(&pool->idle_domain, xen, DOMID_IDLE);

    xen->audit = glue_audit;
    xen->nr_nodes = last_node(node_online_map) + 1;
    xen->node_to_cpumask = xzalloc_array(cpumask_t, xen->nr_nodes);
    xen->cpus = xzalloc_array(struct sim_pcpu *, nr_cpu_ids);
    pool->idle_domain.vcpus = xzalloc_array(struct sim_vcpu *, nr_cpu_ids);
    pool->shadow.param_values = glue_new_values(port_scheduler->pool_params);
    pool->block = glue_new_block(port_scheduler->init_size);

    if ( !xen->node_to_cpumask || !xen->cpus || !pool->idle_domain.vcpus ||
         !pool->shadow.param_values || !pool->block || !alloc_cpus(pool) )
    {
        free_pool(pool);
        return -ENOMEM;
    }

    /* A pool's setting has its default from the boot parameter of its name. */
    for_each_param ( i, port_scheduler->pool_params )
        pool->shadow.param_values[i] =
            host_boot_param(port_scheduler->pool_params[i]);

    for ( unsigned int cpu = 0; cpu < nr_cpu_ids; cpu++ )
    {
        struct glue_cpu *gc = glue_cpu(xen->cpus[cpu]);

        init_timer(&gc->timer, glue_timer_fn, gc, smp_processor_id());
    }
    ops->sched_data = pool;

    return 0;
}

/* Cores and sockets are numbered from the masks: on Arm, Xen's ids are 0. */
static void copy_topology(struct sim_hypervisor *xen)
{
    long nr_cores = 0, nr_sockets = 0;

    cpumask_copy(&xen->cpu_online_map, &cpu_online_map);

    for ( unsigned int id = 0; id < nr_cpu_ids; id++ )
    {
        struct sim_pcpu *cpu = xen->cpus[id];
        unsigned int first;

        if ( cpu_online(id) )
        {
            cpumask_copy(&cpu->sibling_mask, per_cpu(cpu_sibling_mask, id));
            cpumask_copy(&cpu->socket_mask, per_cpu(cpu_core_mask, id));
            cpu->node = cpu_to_node(id) < xen->nr_nodes ? cpu_to_node(id) : 0;
            __cpumask_set_cpu(id, &xen->node_to_cpumask[cpu->node]);
        }
        __cpumask_set_cpu(id, &cpu->sibling_mask);
        __cpumask_set_cpu(id, &cpu->socket_mask);

        first = cpumask_first(&cpu->sibling_mask);
        cpu->core = first == id ? nr_cores++ : xen->cpus[first]->core;
        first = cpumask_first(&cpu->socket_mask);
        cpu->socket = first == id ? nr_sockets++ : xen->cpus[first]->socket;
    }
}

/* Xen's init comes too early for the scheduler's: the pool has no id yet. */
struct glue_pool *glue_start_pool(const struct scheduler *ops)
{
    static bool had_global_init;
    struct glue_pool *pool = ops->sched_data;
    unsigned long flags;

    spin_lock(&glue_lock);
    if ( !pool->cpupool )
    {
        spin_lock_irqsave(&pool->lock, flags);
        port_init_cpupool(&pool->shadow, &pool->xen, ops->cpupool->cpupool_id);
        pool->cpupool = ops->cpupool;
        list_add_tail(&pool->elem, &glue_pools);
        glue_enter(pool, NOW());
        copy_topology(&pool->xen);

        if ( !had_global_init && port_scheduler->global_init )
            port_scheduler->global_init(&pool->xen);
        had_global_init = true;

        glue_use_block(pool->block);
        CALL_OP(init, pool);
        glue_use_block(NULL);
        glue_stop_boot_if(glue_set_pool(pool, &glue_rules));
        glue_unlock_pool(pool, flags);
    }
    spin_unlock(&glue_lock);

    return pool;
}

void cf_check glue_deinit(struct scheduler *ops)
{
    struct glue_pool *pool = ops->sched_data;
    unsigned long flags;

    spin_lock(&glue_lock);
    if ( pool->cpupool )
        list_del(&pool->elem);
    spin_unlock(&glue_lock);

    for ( unsigned int cpu = 0; cpu < nr_cpu_ids; cpu++ )
        kill_timer(&glue_cpu(pool->xen.cpus[cpu])->timer);

    if ( pool->cpupool )
    {
        flags = glue_lock_pool(pool);
        CALL_OP(deinit, pool);
        glue_unlock_pool(pool, flags);
    }

    free_pool(pool);
    ops->sched_data = NULL;
}

static int refuse_core_scheduling(const struct cpupool *c)
{
    static const char refusal[] =
        GLUE "core scheduling is not supported: this scheduler places single "
        "vCPUs on single threads.  Use sched-gran=cpu";

    if ( cpupool_get_granularity(c) == 1 )
        return 0;
    if ( system_state < SYS_STATE_active )
        panic("%s\n", refusal);

    printk(XENLOG_ERR "%s\n", refusal);

    return -EOPNOTSUPP;
}

void *cf_check glue_alloc_pdata(const struct scheduler *ops, int cpu)
{
    struct glue_pool *pool = glue_start_pool(ops);
    struct glue_cpu *gc = glue_cpu(pool->xen.cpus[cpu]);
    int rc = refuse_core_scheduling(ops->cpupool);
    unsigned long flags;

    if ( rc )
        return ERR_PTR(rc);

    gc->pdata_block = glue_new_block(port_scheduler->alloc_pdata_size);
    gc->idle_block = glue_new_block(port_scheduler->alloc_udata_size);
    if ( !gc->pdata_block || !gc->idle_block )
    {
        XFREE(gc->pdata_block);
        XFREE(gc->idle_block);
        return ERR_PTR(-ENOMEM);
    }
    migrate_timer(&gc->timer, cpu);

    flags = glue_lock_pool(pool);
    copy_topology(&pool->xen);
    gc->joining = true;
    glue_unlock_pool(pool, flags);

    return gc;
}

spinlock_t *cf_check glue_switch_sched(struct scheduler *ops, unsigned int cpu,
                                       void *pdata, void *vdata)
{
    struct glue_pool *pool = ops->sched_data;

    sched_idle_unit(cpu)->priv = vdata;

    return &pool->lock;
}

void cf_check glue_deinit_pdata(const struct scheduler *ops, void *pdata,
                                int cpu)
{
    struct glue_cpu *gc = pdata;
    /* It is out of cpu_valid, so the scheduler hears of it here at last. */
    unsigned long flags = glue_lock_pool(gc->pool);

    gc->joining = false;
    glue_unlock_pool(gc->pool, flags);
}

void cf_check glue_free_pdata(const struct scheduler *ops, void *pdata, int cpu)
{
    struct glue_cpu *gc = pdata;

    XFREE(gc->pdata_block);
    XFREE(gc->idle_block);
}

void glue_update_fast(struct glue_pool *pool, bool resized)
{
    struct sim_cpupool *shadow = &pool->shadow;
    cpumask_t *fast = &pool->xen.scratch;

    for ( unsigned int cpu = 0; cpu < nr_cpu_ids; cpu++ )
        pool->xen.cpus[cpu]->capacity =
            glue_cpu_capacity(pool->xen.cpus[cpu],
                              cpumask_empty(&glue_fast_cpus) ||
                              cpumask_test_cpu(cpu, &glue_fast_cpus));

    cpumask_and(fast, &shadow->cpu_valid, &glue_fast_cpus);
    if ( cpumask_empty(fast) )
        cpumask_copy(fast, &shadow->cpu_valid);
    if ( !resized && cpumask_equal(fast, &shadow->cpu_fast) )
        return;

    cpumask_copy(&shadow->cpu_fast, fast);
    CALL_OP(adjust_capacity, pool);
}

static void join(struct glue_pool *pool, struct glue_cpu *gc)
{
    struct sim_pcpu *cpu = &gc->shadow;

    glue_use_block(gc->pdata_block);
    cpu->sched_priv = CALL_OP(alloc_pdata, pool, cpu);
    glue_use_block(gc->idle_block);
    gc->idle.sched_priv = CALL_OP(alloc_udata, pool, &gc->idle, NULL);
    glue_use_block(NULL);

    gc->joining = false;
    cpu->cpupool = &pool->shadow;
    CALL_OP(switch_sched, pool, cpu);
    host_raise_softirq(cpu);
    __cpumask_set_cpu(cpu->id, &pool->shadow.cpu_valid);
    glue_update_fast(pool, true);
}

/* Sends the vCPUs of the pCPU away.  True if there were none. */
static bool evacuate(struct glue_pool *pool, const struct sim_pcpu *cpu)
{
    bool empty = true;

    for_each_shadow_domain ( pool, d )
        for ( long i = 0; i < d->nr_vcpus; i++ )
            if ( d->vcpus[i]->processor == cpu )
            {
                empty = false;
                sim_vcpu_migrate_start(d->vcpus[i], "pool");
                sim_vcpu_migrate_finish(d->vcpus[i]);
            }

    return empty;
}

static void leave(struct glue_pool *pool, struct glue_cpu *gc)
{
    struct sim_pcpu *cpu = &gc->shadow;
    cpumask_t *valid = &pool->shadow.cpu_valid;
    unsigned int tries = 0;

    __cpumask_clear_cpu(cpu->id, valid);

    /* Xen breaks these affinities too, but only later. */
    for_each_shadow_domain ( pool, d )
        for ( long i = 0; i < d->nr_vcpus; i++ )
            if ( !cpumask_intersects(&d->vcpus[i]->cpu_hard_affinity, valid) )
                glue_set_affinity(glue_unit(d->vcpus[i]), &cpumask_all, NULL);
    glue_update_fast(pool, true);

    while ( !evacuate(pool, cpu) )
    {
        if ( ++tries > EVACUATION_TRIES )
            panic(GLUE "vCPUs keep coming to CPU%ld, which has left its pool\n",
                  cpu->id);

        for ( unsigned int id = 0; id < nr_cpu_ids; id++ )
        {
            struct glue_cpu *other = glue_cpu(pool->xen.cpus[id]);

            if ( other->poked && other->shadow.cpupool )
                glue_force_decision(other);
        }
    }

    CALL_OP(deinit_pdata, pool, cpu);
    CALL_OP(free_udata, pool, gc->idle.sched_priv);
    CALL_OP(free_pdata, pool, cpu);
    cpu->cpupool = NULL;
    cpu->sched_priv = gc->idle.sched_priv = NULL;

    glue_end_block(pool, gc->idle_block);
    if ( gc->pdata_block->nr_objects <= 1 )
        glue_end_block(pool, gc->pdata_block);
    else
    {
        /* Other pCPUs may share the further objects, such as a run queue. */
        list_add(&gc->pdata_block->elem, &pool->kept_blocks);
        gc->pdata_block = NULL;
    }
}

void glue_follow_cpu_valid(struct glue_pool *pool)
{
    unsigned int cpu;

    /* Xen changes it under no lock of ours. */
    cpumask_copy(&pool->valid, pool->cpupool->cpu_valid);

    for_each_cpu ( cpu, &pool->valid )
        if ( !pool->xen.cpus[cpu]->cpupool )
            join(pool, glue_cpu(pool->xen.cpus[cpu]));

    for ( cpu = 0; cpu < nr_cpu_ids; cpu++ )
        if ( pool->xen.cpus[cpu]->cpupool &&
             !cpumask_test_cpu(cpu, &pool->valid) )
            leave(pool, glue_cpu(pool->xen.cpus[cpu]));
}

/* After a resume. */
void cf_check glue_move_timers(const struct scheduler *ops,
                               struct sched_resource *sr)
{
    struct glue_cpu *gc = sr->sched_priv;

    migrate_timer(&gc->timer, sr->master_cpu);
}

void cf_check glue_dump_settings(const struct scheduler *ops)
{
    struct glue_pool *pool = ops->sched_data;
    unsigned long flags;

    if ( !pool->cpupool )
        return;

    flags = glue_lock_pool(pool);
    printk("Fast CPUs: %*pbl\n", CPUMASK_PR(&pool->shadow.cpu_fast));
    CALL_OP(dump_settings, pool);
    glue_unlock_pool(pool, flags);
}

void cf_check glue_dump_cpu_state(const struct scheduler *ops, int cpu)
{
    struct glue_pool *pool = ops->sched_data;
    unsigned long flags;

    /* Xen dumps the free pCPUs through the instance that serves no pool. */
    if ( !pool )
        return;

    flags = glue_lock_pool(pool);
    if ( pool->xen.cpus[cpu]->cpupool )
        CALL_OP(dump_cpu_state, pool, pool->xen.cpus[cpu]);
    glue_unlock_pool(pool, flags);
}
