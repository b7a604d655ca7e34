/*
 * All that a ported scheduler includes: the simulator's `xensim/sched` in C,
 * under the same names.
 *
 * No two ops of a pool overlap, so a scheduler takes no locks, and may wake,
 * pause and migrate any vCPU of its pool from any op.
 */

#ifndef XENSIM_RUNTIME_H
#define XENSIM_RUNTIME_H

#include "cpumask.h"

typedef long s_time_t;

#include "console.h"
#include "host.h"
#include "list.h"

/* Ends the scheduler's file. */
#define REGISTER_SCHEDULER(table) \
    const struct scheduler *const port_scheduler = &(table)

/* Assertions, memory, integers and strings. */

/* ASSERT(condition), or ASSERT(condition, "what holds").  Not in a release. */
#define ASSERT(...) ASSERT_(__VA_ARGS__, #__VA_ARGS__, 0)
#ifdef NDEBUG
#define ASSERT_(condition, what, ...) ((void)(condition))
#else
#define ASSERT_(condition, what, ...) \
    ((condition) ? (void)0 : host_fail(__FILE__, __LINE__, what))
#endif

/*
 * Only in init and the alloc_ ops, within the size that the table gives for the
 * op.  It cannot fail, and the glue frees the memory.
 */
#define xzalloc(type) ((type *)host_alloc(sizeof(type)))
#define ALLOC_SIZE(type) ((sizeof(type) + 15) & ~15UL)

#define EINVAL 22

/* On Arm, the headers that Xen forces on every file have these already. */
#undef ARRAY_SIZE
#undef BIT
#undef min
#undef max

#define ARRAY_SIZE(array) ((long)(sizeof(array) / sizeof(*(array))))
#define BIT(n) (1L << (n))
#define abs(a) __builtin_labs(a)

static inline long min(long a, long b)
{
    return a < b ? a : b;
}

static inline long max(long a, long b)
{
    return a > b ? a : b;
}

/* a % b, but with the sign of b. */
static inline long mod(long a, long b)
{
    long rest = a % b;

    return rest && (rest ^ b) < 0 ? rest + b : rest;
}

/* a * b on 32-bit unsigned integers, which wraps. */
static inline long mul_u32(long a, long b)
{
    return (uint32_t)a * (uint32_t)b;
}

/* NULL equals only itself. */
static inline bool streq(const char *a, const char *b)
{
    if ( !a || !b )
        return a == b;

    for ( ; *a == *b; a++, b++ )
        if ( !*a )
            return true;

    return false;
}

/* Time and timers. */

#define NO_TIMEOUT ((s_time_t)-1)
#define MICROSECS(us) ((s_time_t)(us) * 1000)
#define MILLISECS(ms) ((s_time_t)(ms) * 1000000)
#define SECONDS(s) ((s_time_t)(s) * 1000000000)

static inline s_time_t NOW(const struct hypervisor *xen)
{
    return xen->now;
}

/* The handler runs on cpu, and like an op has the pool to itself. */
void init_timer(struct timer *t, void (*handler)(void *data), void *data,
                struct pcpu *cpu) PORT_SYMBOL(init_timer);
void set_timer(struct timer *t, s_time_t expires) PORT_SYMBOL(set_timer);
/* Keeps the expiry. */
void migrate_timer(struct timer *t, struct pcpu *cpu)
    PORT_SYMBOL(migrate_timer);

static inline void stop_timer(struct timer *t)
{
    if ( t->armed )
        list_del_init(&t->elem);
    t->armed = false;
}

static inline bool timer_is_active(const struct timer *t)
{
    return t->armed;
}

/* How far into its period a timer of cpu is at boot. */
static inline s_time_t timer_phase(const struct pcpu *cpu, s_time_t period)
{
#ifdef __XEN__
    return 0;
#else
    return mod(cpu->timer_skew, period);
#endif
}

/* vCPUs, domains and pCPUs. */

#define DOMID_IDLE 32767

/* The bound of xen->nr_nodes, as NR_CPUS is that of xen->nr_cpu_ids. */
#define MAX_NUMNODES 256

#define RUNSTATE_running  0
#define RUNSTATE_runnable 1
#define RUNSTATE_blocked  2
#define RUNSTATE_offline  3

#define VPF_blocked   SHADOW_VPF_blocked
#define VPF_down      SHADOW_VPF_down
#define VPF_migrating SHADOW_VPF_migrating
#define VPF_parked    SHADOW_VPF_parked

#define PERF_CYCLES       0
#define PERF_INSTRUCTIONS 1
#define PERF_STALL_CYCLES 2
#define PERF_LLC_MISSES   3

/* Each of these loops declares its variable. */
#define for_each_in_array(type, var, array, length)                     \
    for ( type **var##_at = (array), **var##_end = var##_at + (length), \
              *var;                                                     \
          var##_at < var##_end && (var = *var##_at); var##_at++ )
#define for_each_vcpu(d, v) \
    for_each_in_array(struct vcpu, v, (d)->vcpus, (d)->nr_vcpus)
#define for_each_pcpu(xen, cpu) \
    for_each_in_array(struct pcpu, cpu, (xen)->cpus, (xen)->nr_cpu_ids)
#define for_each_domain(pool, d)                             \
    for ( struct domain *d = list_first(&(pool)->domains); d; \
          d = list_next(&d->pool_elem) )

/* The TypeScript's pool.domains[index]. */
struct domain *cpupool_domain(const struct cpupool *pool, long index)
    PORT_SYMBOL(cpupool_domain);

static inline bool is_idle_vcpu(const struct vcpu *v)
{
    return v->domain->domain_id == DOMID_IDLE;
}

/* Nothing holds it back.  This is also true of most running vCPUs. */
static inline bool vcpu_runnable(const struct vcpu *v)
{
    return !(v->pause_flags | v->pause_count | v->domain->pause_count);
}

static inline bool is_vcpu_online(const struct vcpu *v)
{
    return !(v->pause_flags & VPF_down);
}

/* The total so far, with the present stay. */
static inline s_time_t vcpu_runstate_time(const struct vcpu *v, long state)
{
    s_time_t stay = NOW(v->domain->xen) - v->runstate_entry_time;

    return v->runstate_time[state] + (v->runstate == state ? stay : 0);
}

/* The pCPU on which the caller runs, often not that of the vCPU concerned. */
static inline struct pcpu *this_cpu(const struct hypervisor *xen)
{
    return xen->this_cpu;
}

/* Affinity. */

#define BALANCE_SOFT_AFFINITY 0
#define BALANCE_HARD_AFFINITY 1

/* Whether the soft step can come out differently from the hard one. */
static inline bool has_soft_affinity(const struct vcpu *v)
{
    return v->soft_aff_effective &&
           !cpumask_subset(&v->domain->cpupool->cpu_valid,
                           &v->cpu_soft_affinity);
}

static inline void affinity_balance_cpumask(const struct vcpu *v, long step,
                                            cpumask_t *dst)
{
    if ( step == BALANCE_SOFT_AFFINITY )
        cpumask_and(dst, &v->cpu_hard_affinity, &v->cpu_soft_affinity);
    else
        cpumask_copy(dst, &v->cpu_hard_affinity);
}

static inline long cpumask_any(struct hypervisor *xen, const cpumask_t *mask)
{
    return host_cpumask_any(mask);
}

/*
 * What a scheduler may ask of the generic layer, with vcpu_migrate_start() and
 * vcpu_migrate_finish() of host.h.  A reason is only for the reader.
 */

#define SCHEDULE_SOFTIRQ 1

static inline void cpu_raise_softirq(struct pcpu *cpu, long nr)
{
    host_raise_softirq(cpu);
}

static inline void vcpu_set_processor(struct vcpu *v, struct pcpu *cpu,
                                      const char *reason)
{
    if ( v->processor == cpu )
        return;

    v->processor = cpu;
    host_processor_changed(v);
}

/* It is moved when it is next switched out.  The caller raises the softirq. */
static inline void vcpu_mark_migrating(struct vcpu *v, const char *reason)
{
    v->pause_flags |= VPF_migrating;
}

void vcpu_pause_nosync(struct vcpu *v) PORT_SYMBOL(vcpu_pause_nosync);
void vcpu_unpause(struct vcpu *v) PORT_SYMBOL(vcpu_unpause);

/* What is done for a table without pick_cpu, and without migrate. */
struct pcpu *cf_check stay_if_allowed(struct cpupool *pool, struct vcpu *v)
    PORT_SYMBOL(stay_if_allowed);
void cf_check set_processor(struct cpupool *pool, struct vcpu *v,
                            struct pcpu *to) PORT_SYMBOL(set_processor);

/* Parameters.  One that the table does not list has its initial value. */

union param_value port_param_value(const struct sched_param *const *list,
                                   const union param_value *values,
                                   const struct sched_param *param)
    PORT_SYMBOL(port_param_value);

/* For min_with: the TypeScript's given.name ?? otherwise. */
static inline long given_value(const struct boot_values *given,
                               const char *name, long otherwise)
{
    int i = port_param_index(given->params, name);

    return i < 0 ? otherwise : given->values[i].number;
}

#define PARAM_OF(list, owner, param) \
    port_param_value(port_scheduler->list, (owner)->param_values, param)

#define boot_param_value(xen, param) \
    ((void)(xen), host_boot_param(param).number)
#define domain_param_value(d, param) (PARAM_OF(domain_params, d, param).number)
#define vcpu_param_value(v, param) (PARAM_OF(vcpu_params, v, param).number)
#define pool_param_value(p, param) (PARAM_OF(pool_params, p, param).number)

#define boot_param_string(xen, param) \
    ((void)(xen), host_boot_param(param).string)
#define domain_param_string(d, param) (PARAM_OF(domain_params, d, param).string)
#define vcpu_param_string(v, param) (PARAM_OF(vcpu_params, v, param).string)
#define pool_param_string(p, param) (PARAM_OF(pool_params, p, param).string)

#endif /* XENSIM_RUNTIME_H */
