/*
 * The simulator's structs, as far as a scheduler may use them.  In Xen they
 * are shadows, which the glue keeps in step with the real ones.
 *
 * Every number of the TypeScript is a long.  cpumask_t and s_time_t come
 * from the including file: Xen's own in the glue, and else runtime.h's.
 */

#ifndef XENSIM_STRUCTS_H
#define XENSIM_STRUCTS_H

#include "base.h"

#define PORT_TEXTS 16
#define PORT_TEXT_SIZE 1024

struct SHADOW(cpupool);
struct SHADOW(domain);
struct SHADOW(hypervisor);
struct SHADOW(pcpu);
struct SHADOW(vcpu);

/* A link knows its owner.  A head has none, so a walk ends at NULL. */
struct SHADOW(list_head) {
    struct SHADOW(list_head) *next, *prev;
    void *owner;
};

struct SHADOW(timer) {
    /* In its pCPU's timers while it is armed. */
    struct SHADOW(list_head) elem;
    bool armed;
    s_time_t expires;
    struct SHADOW(pcpu) *cpu;
    void (*handler)(void *data);
    void *data;
    /* How many timers its hypervisor had initialised before it. */
    long serial;
};

enum param_type {
    PARAM_INTEGER,
    PARAM_BOOLEAN,
    PARAM_STRING,
};

union param_value {
    long number;                /* 0 or 1 for a boolean */
    const char *string;
};

/* One of the table's lists, and a value for each of its entries. */
struct boot_values {
    const struct sched_param *const *params;
    union param_value *values;
};

/* A boot parameter, or a setting of a domain, a vCPU or a pool. */
struct sched_param {
    const char *name;
    enum param_type type;
    union param_value initial;
    bool has_min, has_max;
    long min, max;
    /* A further bound, which depends on the others of its list. */
    long (*min_with)(const struct boot_values *given);
    bool or_zero;               /* 0 is valid, though below min */
    long max_per_vcpu;          /* If not 0, a bound for each of the vCPUs */
    const char *words[2];       /* A boolean's spellings: false, then true */
};

enum adjust_cmd {
    ADJUST_GETINFO,
    ADJUST_PUTINFO,
};

/* A scheduler's further fields, as X(type, name), come from port.h. */
#ifndef PORT_DOMAIN_FIELDS
#define PORT_DOMAIN_FIELDS(X)
#endif
#ifndef PORT_POOL_FIELDS
#define PORT_POOL_FIELDS(X)
#endif

#define DOMAIN_FIELDS(X)                                                \
    X(long, weight) X(long, cap)                                        \
    X(bool, asym_aware) X(bool, high_priority) X(long, fast_weight)     \
    PORT_DOMAIN_FIELDS(X)
#define POOL_FIELDS(X)                                                  \
    X(long, tslice_ms) X(long, ratelimit_us) X(long, migration_delay_us) \
    PORT_POOL_FIELDS(X)
#define DECLARE_FIELD(type, name) type name;

/* What adjust reads and sets. */
struct domain_params {
    DOMAIN_FIELDS(DECLARE_FIELD)
};

/* What adjust_global reads and sets. */
struct pool_params {
    POOL_FIELDS(DECLARE_FIELD)
};

#define SHADOW_VPF_blocked   (1 << 0)
#define SHADOW_VPF_down      (1 << 1)
#define SHADOW_VPF_migrating (1 << 2)
#define SHADOW_VPF_parked    (1 << 3)
/* Xen holds the vCPU back, for a reason that the simulator does not have. */
#define SHADOW_VPF_held      (1 << 4)

struct SHADOW(vcpu) {
    struct SHADOW(domain) *domain;
    long vcpu_id;
    /* Change it only with vcpu_set_processor(). */
    struct SHADOW(pcpu) *processor;
    long pause_flags;
    long pause_count;
    /* From the decision to run it until its context has been saved. */
    bool is_running;
    /* When it was last switched in or out. */
    s_time_t state_entry_time;

    long runstate;
    s_time_t runstate_entry_time;
    /* The time in each runstate, less the present stay. */
    s_time_t runstate_time[4];

    /* do_schedule answers in the previous vCPU. */
    struct SHADOW(vcpu) *next_task;
    s_time_t next_time;
    void *sched_priv;
    struct SHADOW(list_head) runq_elem;

    /* The soft mask keeps some, but not all, of the hard mask. */
    bool soft_aff_effective;
    cpumask_t cpu_hard_affinity;
    cpumask_t cpu_soft_affinity;

    /* One for each of the table's vcpu_params, in their order. */
    union param_value *param_values;
};

struct SHADOW(domain) {
    struct SHADOW(hypervisor) *xen;
    long domain_id;
    struct SHADOW(cpupool) *cpupool;
    struct SHADOW(vcpu) **vcpus;
    long nr_vcpus;
    long pause_count;
    long controller_pause_count;
    void *sched_priv;

    /* In its pool's domains. */
    struct SHADOW(list_head) pool_elem;
    /* One for each of the table's domain_params, in their order. */
    union param_value *param_values;
};

struct SHADOW(pcpu) {
    struct SHADOW(hypervisor) *xen;
    long id;
    /* NULL while it is in no pool of this hypervisor. */
    struct SHADOW(cpupool) *cpupool;
    struct SHADOW(vcpu) *curr;
    struct SHADOW(vcpu) *idle_vcpu;
    void *sched_priv;
    long last_tickle_cpu;
    long capacity;

    /* Its armed timers, earliest first. */
    struct SHADOW(list_head) timers;
    /* For timer_phase().  Always 0 in Xen. */
    s_time_t timer_skew;

    long core, socket, node;
    /* The pCPUs of its core, and of its socket.  Both include it. */
    cpumask_t sibling_mask;
    cpumask_t socket_mask;
};

struct SHADOW(cpupool) {
    struct SHADOW(hypervisor) *xen;
    long cpupool_id;
    const struct SHADOW(scheduler) *sched;
    void *sched_data;
    /* By rising id. */
    struct SHADOW(list_head) domains;
    long nr_domains;
    /* How many of its vCPUs have soft_aff_effective. */
    long nr_soft_affine;
    cpumask_t cpu_valid;
    /* Those of cpu_valid that count as fast: all of them if they are alike. */
    cpumask_t cpu_fast;

    /* One for each of the table's pool_params, in their order. */
    union param_value *param_values;
};

/* In Xen, each pool has one of its own. */
struct SHADOW(hypervisor) {
    /* Both stand still during an op. */
    s_time_t now;
    struct SHADOW(pcpu) *this_cpu;

    long nr_cpu_ids;
    struct SHADOW(pcpu) **cpus;
    long nr_nodes;
    cpumask_t *node_to_cpumask;
    cpumask_t cpu_online_map;
    /* The TypeScript's cpumask_scratch, a name that a macro of Xen's takes. */
    cpumask_t scratch;
    long nr_timers;
    /* Costly assertions are to be tested too. */
    bool audit;

    /* What printk() prints, and the ring of what snprintf() answered. */
    char line[PORT_TEXT_SIZE];
    char texts[PORT_TEXTS][PORT_TEXT_SIZE];
    unsigned int nr_texts;
};

/* The ops table.  All but vcpu_wake, vcpu_sleep and do_schedule may be NULL. */
struct SHADOW(scheduler) {
    const char *name;
    const char *opt_name;

    /* Each list ends in NULL, or is NULL. */
    const struct sched_param *const *boot_params;
    const struct sched_param *const *domain_params;
    const struct sched_param *const *vcpu_params;
    const struct sched_param *const *pool_params;

    /* What each op may take with xzalloc(): a sum of ALLOC_SIZE()s. */
    size_t init_size;
    size_t alloc_pdata_size;
    size_t alloc_domdata_size;
    size_t alloc_udata_size;

    void (*global_init)(struct SHADOW(hypervisor) *xen);
    void (*init)(struct SHADOW(cpupool) *pool);
    void (*deinit)(struct SHADOW(cpupool) *pool);

    void *(*alloc_pdata)(struct SHADOW(cpupool) *pool,
                         struct SHADOW(pcpu) *cpu);
    void (*switch_sched)(struct SHADOW(cpupool) *pool,
                         struct SHADOW(pcpu) *cpu);
    void (*deinit_pdata)(struct SHADOW(cpupool) *pool,
                         struct SHADOW(pcpu) *cpu);
    void (*free_pdata)(struct SHADOW(cpupool) *pool, struct SHADOW(pcpu) *cpu);
    void (*adjust_capacity)(struct SHADOW(cpupool) *pool);

    void *(*alloc_domdata)(struct SHADOW(cpupool) *pool,
                           struct SHADOW(domain) *d);
    void (*free_domdata)(struct SHADOW(cpupool) *pool, void *data);
    void *(*alloc_udata)(struct SHADOW(cpupool) *pool, struct SHADOW(vcpu) *v,
                         void *dom_data);
    void (*free_udata)(struct SHADOW(cpupool) *pool, void *data);
    void (*insert_vcpu)(struct SHADOW(cpupool) *pool, struct SHADOW(vcpu) *v);
    void (*remove_vcpu)(struct SHADOW(cpupool) *pool, struct SHADOW(vcpu) *v);

    void (*vcpu_wake)(struct SHADOW(cpupool) *pool, struct SHADOW(vcpu) *v);
    void (*vcpu_sleep)(struct SHADOW(cpupool) *pool, struct SHADOW(vcpu) *v);
    void (*vcpu_yield)(struct SHADOW(cpupool) *pool, struct SHADOW(vcpu) *v);

    void (*do_schedule)(struct SHADOW(cpupool) *pool, struct SHADOW(vcpu) *prev,
                        s_time_t now);
    void (*context_saved)(struct SHADOW(cpupool) *pool,
                          struct SHADOW(vcpu) *prev);

    /* Only the scheduler's own timers call these two. */
    void (*tick)(struct SHADOW(cpupool) *pool, struct SHADOW(pcpu) *cpu);
    void (*accounting)(struct SHADOW(cpupool) *pool);

    struct SHADOW(pcpu) *(*pick_cpu)(struct SHADOW(cpupool) *pool,
                                     struct SHADOW(vcpu) *v);
    void (*migrate)(struct SHADOW(cpupool) *pool, struct SHADOW(vcpu) *v,
                    struct SHADOW(pcpu) *to);
    void (*adjust_affinity)(struct SHADOW(cpupool) *pool,
                            struct SHADOW(vcpu) *v, cpumask_t *hard,
                            cpumask_t *soft);

    long (*adjust)(struct SHADOW(cpupool) *pool, struct SHADOW(domain) *d,
                   enum adjust_cmd cmd, struct domain_params *params);
    long (*adjust_vcpu)(struct SHADOW(cpupool) *pool, struct SHADOW(vcpu) *v);
    long (*adjust_global)(struct SHADOW(cpupool) *pool, enum adjust_cmd cmd,
                          struct pool_params *params);

    void (*dump_settings)(struct SHADOW(cpupool) *pool);
    void (*dump_cpu_state)(struct SHADOW(cpupool) *pool,
                           struct SHADOW(pcpu) *cpu);
};

#endif /* XENSIM_STRUCTS_H */
