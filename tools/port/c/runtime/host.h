/*
 * Between the runtime and its host, which is the glue in Xen and the replay
 * outside it.  A scheduler calls only the senses, at the end of this file.
 */

#ifndef XENSIM_HOST_H
#define XENSIM_HOST_H

#include "structs.h"

/* The scheduler's table, which its file names with REGISTER_SCHEDULER(). */
extern const struct SHADOW(scheduler) *const port_scheduler
    PORT_SYMBOL(port_scheduler);

/*
 * What the host may call.
 *
 * The port_init_*() functions take zeroed memory.  The host then sets the
 * topology, param_values, and the arrays of pCPUs, nodes and vCPUs.
 */

void port_init_hypervisor(struct SHADOW(hypervisor) *xen, long nr_cpus)
    PORT_SYMBOL(port_init_hypervisor);
void port_init_cpupool(struct SHADOW(cpupool) *pool,
                       struct SHADOW(hypervisor) *xen, long id)
    PORT_SYMBOL(port_init_cpupool);
/* Also sets up its idle vCPU, which runs. */
void port_init_pcpu(struct SHADOW(pcpu) *cpu, long id,
                    struct SHADOW(vcpu) *idle,
                    struct SHADOW(domain) *idle_domain)
    PORT_SYMBOL(port_init_pcpu);
/* The domain is not paused, and not yet among the domains of a pool. */
void port_init_domain(struct SHADOW(domain) *d, struct SHADOW(hypervisor) *xen,
                      long id)
    PORT_SYMBOL(port_init_domain);
/* The vCPU is down, has empty masks, and is not yet in d->vcpus. */
void port_init_vcpu(struct SHADOW(vcpu) *v, struct SHADOW(domain) *d,
                    long id, struct SHADOW(pcpu) *processor)
    PORT_SYMBOL(port_init_vcpu);

/* Into d->cpupool->domains, and out.  A second call does nothing. */
void port_link_domain(struct SHADOW(domain) *d) PORT_SYMBOL(port_link_domain);
void port_unlink_domain(struct SHADOW(domain) *d)
    PORT_SYMBOL(port_unlink_domain);

/* The generic layer, under the simulator's names less the prefix. */
void port_vcpu_wake(struct SHADOW(vcpu) *v) PORT_SYMBOL(port_vcpu_wake);
void port_vcpu_sleep_nosync(struct SHADOW(vcpu) *v)
    PORT_SYMBOL(port_vcpu_sleep_nosync);
void SHADOW(vcpu_migrate_start)(struct SHADOW(vcpu) *v, const char *reason)
    PORT_SYMBOL(vcpu_migrate_start);
void SHADOW(vcpu_migrate_finish)(struct SHADOW(vcpu) *v)
    PORT_SYMBOL(vcpu_migrate_finish);
void port_set_affinity(struct SHADOW(vcpu) *v, cpumask_t *hard, cpumask_t *soft)
    PORT_SYMBOL(port_set_affinity);
/*
 * A whole switch: do_schedule, context_saved, and the end of a migration.  The
 * choice is then cpu->curr.  Answers its slice, or a negative time for none.
 */
s_time_t port_schedule(struct SHADOW(pcpu) *cpu) PORT_SYMBOL(port_schedule);

/* Disarms the timer and runs its handler. */
void port_fire_timer(struct SHADOW(timer) *t) PORT_SYMBOL(port_fire_timer);
/* Disarms the timers that lie in memory which is about to be freed. */
void port_forget_timers(struct SHADOW(hypervisor) *xen, const void *start,
                        size_t size)
    PORT_SYMBOL(port_forget_timers);

/* Where a parameter is in one of the table's lists, or -1. */
int port_param_index(const struct sched_param *const *list, const char *name)
    PORT_SYMBOL(port_param_index);

/* What the host supplies. */

/* Zeroed memory, out of what the table reserves for the op.  Never fails. */
void *host_alloc(size_t size) PORT_SYMBOL(host_alloc);
/* A whole line, without its newline. */
void host_print(const char *line, bool warning) PORT_SYMBOL(host_print);
void __attribute__((__noreturn__))
host_fail(const char *file, int line, const char *what) PORT_SYMBOL(host_fail);
union param_value host_boot_param(const struct sched_param *param)
    PORT_SYMBOL(host_boot_param);
/* Any member of a mask that is not empty. */
long host_cpumask_any(const cpumask_t *mask) PORT_SYMBOL(host_cpumask_any);
void host_raise_softirq(struct SHADOW(pcpu) *cpu)
    PORT_SYMBOL(host_raise_softirq);
/* The first of cpu->timers has changed, and expires then. */
void host_timer_due(struct SHADOW(pcpu) *cpu, s_time_t expires)
    PORT_SYMBOL(host_timer_due);
void host_processor_changed(struct SHADOW(vcpu) *v)
    PORT_SYMBOL(host_processor_changed);

/* The senses, which the host supplies too.  See glue/senses.c. */

long SHADOW(vcpu_perf_read)(struct SHADOW(vcpu) *v, long counter)
    PORT_SYMBOL(vcpu_perf_read);
long SHADOW(cpu_nr_pstates)(struct SHADOW(pcpu) *cpu)
    PORT_SYMBOL(cpu_nr_pstates);
long SHADOW(cpu_pstate_khz)(struct SHADOW(pcpu) *cpu, long pstate)
    PORT_SYMBOL(cpu_pstate_khz);
long SHADOW(cpu_pstate_busy_mw)(struct SHADOW(pcpu) *cpu, long pstate)
    PORT_SYMBOL(cpu_pstate_busy_mw);
long SHADOW(cpu_pstate_idle_mw)(struct SHADOW(pcpu) *cpu, long pstate)
    PORT_SYMBOL(cpu_pstate_idle_mw);
long SHADOW(cpu_khz)(struct SHADOW(pcpu) *cpu) PORT_SYMBOL(cpu_khz);
void SHADOW(cpufreq_request)(struct SHADOW(pcpu) *cpu, long khz)
    PORT_SYMBOL(cpufreq_request);
long SHADOW(cpu_smt_percent)(struct SHADOW(pcpu) *cpu)
    PORT_SYMBOL(cpu_smt_percent);
void SHADOW(trace_event)(struct SHADOW(hypervisor) *xen, const char *name,
                         struct SHADOW(vcpu) *v, long value)
    PORT_SYMBOL(trace_event);

#endif /* XENSIM_HOST_H */
