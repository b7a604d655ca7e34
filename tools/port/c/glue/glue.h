/*
 * The glue between Xen (4.17 to 4.22) and a scheduler ported from xensim.
 *
 * The scheduler never sees Xen's structs, only shadows of one pool's vCPUs,
 * domains and pCPUs.  All pCPUs of the pool have the same schedule lock, which
 * the glue takes wherever Xen holds none.  So, as in the simulator, ops never
 * overlap, and the scheduler's own pauses and migrations are done at once.
 * Xen's structs then follow the shadows, as soon as Xen allows.
 *
 * Lock order: glue_lock, then one pool's lock.
 */

#ifndef XENSIM_GLUE_H
#define XENSIM_GLUE_H

#include <xen/err.h>
#include <xen/lib.h>
#include <xen/sched.h>
#include <xen/softirq.h>

#include "../../private.h"

#define SHADOW(name) sim_##name
#include "../runtime/host.h"

/* Newer Xens have adjust_global only with CONFIG_SYSCTL. */
#if defined(CONFIG_SYSCTL) || __XEN_LATEST_INTERFACE_VERSION__ < 0x00041300
#define HAS_ADJUST_GLOBAL
#endif

/* Starts every message. */
#define GLUE PORT_OPT_NAME ": "

#define refuse(fmt, args...) \
    (printk(XENLOG_ERR GLUE fmt "\n", ## args), -EINVAL)

/* As in the simulator, a setting that was refused stops a boot. */
static inline void glue_stop_boot_if(int rc)
{
    if ( rc && system_state < SYS_STATE_active )
        panic(GLUE "bad boot parameters, as said above\n");
}

/* The memory that one op of the scheduler may take. */
struct glue_block {
    /* In its pool's kept blocks, if it outlives its pCPU. */
    struct list_head elem;
    size_t size, used;
    unsigned int nr_objects;
    char data[] __aligned(16);
};

/* A unit's priv. */
struct glue_unit {
    struct sim_vcpu shadow;
    struct sched_unit *unit;
    struct glue_pool *pool;
    struct glue_block *block;
    /* The scheduler knows of it.  Never true of an idle unit. */
    bool inserted;
    /* From the answer that has Xen run it, until Xen's context_saved. */
    bool on_cpu;
    unsigned int last_cpu;
};

/* A domain's sched_priv.  The scheduler knows of it while it has vCPUs. */
struct glue_dom {
    struct sim_domain shadow;
    struct domain *domain;
    struct glue_pool *pool;
    struct glue_block *block;
};

/* A pool has one of these for every pCPU of the host. */
struct glue_cpu {
    struct sim_pcpu shadow;
    struct sim_vcpu idle;
    struct glue_pool *pool;
    /* Xen has announced it, but not yet put it into cpu_valid. */
    bool joining;
    /* The scheduler wants to decide here; else it does at slice_end. */
    bool poked;
    s_time_t slice_end;

    /* Stands for all of shadow.timers.  It may be set too early, never late. */
    struct timer timer;
    s_time_t timer_due;

    struct glue_block *pdata_block, *idle_block;
};

/* A scheduler's sched_data.  NULL in the instance that serves no pool. */
struct glue_pool {
    spinlock_t lock;
    struct sim_cpupool shadow;
    struct sim_hypervisor xen;
    struct sim_domain idle_domain;
    /* NULL until the scheduler's init has run. */
    const struct cpupool *cpupool;
    /* In glue_pools from then on. */
    struct list_head elem;

    struct glue_block *block;
    struct list_head kept_blocks;
    /* Every pCPU that the host may have. */
    cpumask_t all;
    /* Room for a vCPU's new affinities, and for a copy of cpu_valid. */
    cpumask_t hard, soft, valid;
};

/* Guards glue_pools and the rules.  Never taken with interrupts off. */
extern spinlock_t glue_lock PORT_SYMBOL(glue_lock);
extern struct list_head glue_pools PORT_SYMBOL(glue_pools);

static inline struct glue_unit *glue_unit(struct sim_vcpu *v)
{
    return container_of(v, struct glue_unit, shadow);
}

static inline struct glue_dom *glue_dom(struct sim_domain *d)
{
    return container_of(d, struct glue_dom, shadow);
}

static inline struct glue_cpu *glue_cpu(struct sim_pcpu *cpu)
{
    return container_of(cpu, struct glue_cpu, shadow);
}

#define for_each_param(i, list) for ( int i = 0; (list) && (list)[i]; i++ )

#define for_each_shadow_domain(pool, d)                                    \
    for ( struct sim_domain *d = (pool)->shadow.domains.next->owner; d; \
          d = d->pool_elem.next->owner )

/* Calls an op that the scheduler need not have.  Its result is then 0. */
#define CALL_OP(op, pool, args...)                                        \
    (port_scheduler->op ? port_scheduler->op(&(pool)->shadow, ## args)    \
                        : (typeof(port_scheduler->op(NULL, ## args)))0)

/* boot.c */

extern bool glue_audit PORT_SYMBOL(glue_audit);

/* host.c */

struct glue_block *glue_new_block(size_t size) PORT_SYMBOL(glue_new_block);
/* The scheduler's next allocations on this pCPU come from the block. */
void glue_use_block(struct glue_block *block) PORT_SYMBOL(glue_use_block);
/* The scheduler has done with the block, which may be freed or used anew. */
void glue_end_block(struct glue_pool *pool, struct glue_block *block)
    PORT_SYMBOL(glue_end_block);
void cf_check glue_timer_fn(void *data) PORT_SYMBOL(glue_timer_fn);

/* pool.c */

int cf_check glue_init(struct scheduler *ops) PORT_SYMBOL(glue_init);
void cf_check glue_deinit(struct scheduler *ops) PORT_SYMBOL(glue_deinit);
void *cf_check glue_alloc_pdata(const struct scheduler *ops, int cpu)
    PORT_SYMBOL(glue_alloc_pdata);
spinlock_t *cf_check glue_switch_sched(struct scheduler *ops, unsigned int cpu,
                                       void *pdata, void *vdata)
    PORT_SYMBOL(glue_switch_sched);
void cf_check glue_deinit_pdata(const struct scheduler *ops, void *pdata,
                                int cpu) PORT_SYMBOL(glue_deinit_pdata);
void cf_check glue_free_pdata(const struct scheduler *ops, void *pdata, int cpu)
    PORT_SYMBOL(glue_free_pdata);
void cf_check glue_move_timers(const struct scheduler *ops,
                               struct sched_resource *sr)
    PORT_SYMBOL(glue_move_timers);
void cf_check glue_dump_settings(const struct scheduler *ops)
    PORT_SYMBOL(glue_dump_settings);
void cf_check glue_dump_cpu_state(const struct scheduler *ops, int cpu)
    PORT_SYMBOL(glue_dump_cpu_state);

/* Runs the scheduler's init, if it has not run.  Call it without a lock. */
struct glue_pool *glue_start_pool(const struct scheduler *ops)
    PORT_SYMBOL(glue_start_pool);
void glue_follow_cpu_valid(struct glue_pool *pool)
    PORT_SYMBOL(glue_follow_cpu_valid);
/* Tells the scheduler if its pool's fast pCPUs have changed. */
void glue_update_fast(struct glue_pool *pool, bool resized)
    PORT_SYMBOL(glue_update_fast);

/*
 * Comes first under the pool's lock, wherever the scheduler may be called.  Xen
 * has no op for a change of cpu_valid, so this is where one is noticed.
 */
static inline void glue_enter(struct glue_pool *pool, s_time_t now)
{
    const unsigned long *real = cpumask_bits(pool->cpupool->cpu_valid);
    unsigned long changed = 0;
    unsigned int i = 0;

    /* The clocks of two pCPUs may differ by a little. */
    pool->xen.now = max(pool->xen.now, now);
    pool->xen.this_cpu = pool->xen.cpus[smp_processor_id()];

    do {
        changed |= real[i] ^ pool->shadow.cpu_valid.bits[i];
    } while ( ++i * BITS_PER_LONG < nr_cpu_ids );

    if ( unlikely(changed) )
        glue_follow_cpu_valid(pool);
}

/* For where Xen holds no schedule lock. */
static inline unsigned long glue_lock_pool(struct glue_pool *pool)
{
    unsigned long flags;

    spin_lock_irqsave(&pool->lock, flags);
    glue_enter(pool, NOW());

    return flags;
}

static inline void glue_unlock_pool(struct glue_pool *pool, unsigned long flags)
{
    spin_unlock_irqrestore(&pool->lock, flags);
}

/* domain.c */

void *cf_check glue_alloc_domdata(const struct scheduler *ops, struct domain *d)
    PORT_SYMBOL(glue_alloc_domdata);
void cf_check glue_free_domdata(const struct scheduler *ops, void *data)
    PORT_SYMBOL(glue_free_domdata);
void *cf_check glue_alloc_udata(const struct scheduler *ops,
                                struct sched_unit *unit, void *dom_data)
    PORT_SYMBOL(glue_alloc_udata);
void cf_check glue_free_udata(const struct scheduler *ops, void *data)
    PORT_SYMBOL(glue_free_udata);
void cf_check glue_insert_unit(const struct scheduler *ops,
                               struct sched_unit *unit)
    PORT_SYMBOL(glue_insert_unit);
void cf_check glue_remove_unit(const struct scheduler *ops,
                               struct sched_unit *unit)
    PORT_SYMBOL(glue_remove_unit);
void cf_check glue_adjust_affinity(const struct scheduler *ops,
                                   struct sched_unit *unit,
                                   const cpumask_t *hard, const cpumask_t *soft)
    PORT_SYMBOL(glue_adjust_affinity);

/* Gives the shadow the masks that are not NULL. */
void glue_set_affinity(struct glue_unit *u, const cpumask_t *hard,
                       const cpumask_t *soft) PORT_SYMBOL(glue_set_affinity);

/* schedule.c */

void cf_check glue_wake(const struct scheduler *ops, struct sched_unit *unit)
    PORT_SYMBOL(glue_wake);
void cf_check glue_sleep(const struct scheduler *ops, struct sched_unit *unit)
    PORT_SYMBOL(glue_sleep);
void cf_check glue_yield(const struct scheduler *ops, struct sched_unit *unit)
    PORT_SYMBOL(glue_yield);
void cf_check glue_do_schedule(const struct scheduler *ops,
                               struct sched_unit *prev, s_time_t now,
                               bool tasklet_work_scheduled)
    PORT_SYMBOL(glue_do_schedule);
void cf_check glue_context_saved(const struct scheduler *ops,
                                 struct sched_unit *unit)
    PORT_SYMBOL(glue_context_saved);
struct sched_resource *cf_check glue_pick_resource(
    const struct scheduler *ops, const struct sched_unit *unit)
    PORT_SYMBOL(glue_pick_resource);
void cf_check glue_migrate(const struct scheduler *ops, struct sched_unit *unit,
                           unsigned int cpu) PORT_SYMBOL(glue_migrate);

/* Copies Xen's reasons why the vCPU cannot run. */
void glue_copy_flags(struct glue_unit *u) PORT_SYMBOL(glue_copy_flags);
/* Has the scheduler decide for a pCPU now.  Xen follows when it can. */
void glue_force_decision(struct glue_cpu *gc) PORT_SYMBOL(glue_force_decision);

/* settings.c */

int cf_check glue_adjust(const struct scheduler *ops, struct domain *d,
                         struct xen_domctl_scheduler_op *op)
    PORT_SYMBOL(glue_adjust);
int cf_check glue_adjust_global(const struct scheduler *ops,
                                struct xen_sysctl_scheduler_op *op)
    PORT_SYMBOL(glue_adjust_global);

/* One setting of a domain, a vCPU or a pool. */
struct glue_rule {
    enum glue_scope {
        SCOPE_DOMAIN,
        SCOPE_VCPU,
        SCOPE_POOL,
    } scope;
    /* Of the domain or the pool. */
    long id;
    /* -1 for all of the domain's. */
    long vcpu_id;
    /* In the table's list for the scope. */
    int index;
    union param_value value;
};

struct glue_rules {
    struct glue_rule *rule;
    unsigned int count;
};

/* The initial values of one of the table's lists.  Free them with xfree(). */
union param_value *glue_new_values(const struct sched_param *const *list)
    PORT_SYMBOL(glue_new_values);
/* Whether they fit each other, and nr_vcpus if that is not 0.  Says why not. */
int glue_check_values(const struct boot_values *given, unsigned int nr_vcpus)
    PORT_SYMBOL(glue_check_values);
/* These two apply the rules that name their argument, under its pool's lock. */
int glue_set_domain(struct glue_dom *gd, const struct glue_rules *rules)
    PORT_SYMBOL(glue_set_domain);
int glue_set_pool(struct glue_pool *pool, const struct glue_rules *rules)
    PORT_SYMBOL(glue_set_pool);

/* rules.c */

/* What sched_NAME_set and sched_NAME_fast_cpus say. */
extern struct glue_rules glue_rules PORT_SYMBOL(glue_rules);
extern cpumask_t glue_fast_cpus PORT_SYMBOL(glue_fast_cpus);

/* Reads those two from the command line.  Says why, if it fails. */
int glue_read_boot_rules(void) PORT_SYMBOL(glue_read_boot_rules);
/* Both say why, if they fail. */
int glue_parse_value(const struct sched_param *param, const char *text,
                     union param_value *value) PORT_SYMBOL(glue_parse_value);
int glue_check_range(const struct sched_param *param, long value)
    PORT_SYMBOL(glue_check_range);

/* senses.c */

long glue_cpu_capacity(struct sim_pcpu *cpu, bool fast)
    PORT_SYMBOL(glue_cpu_capacity);

#endif /* XENSIM_GLUE_H */
