/*
 * What the simulator offers a scheduler and Xen does not: performance counters,
 * P-states, power, and the like.  These defaults are safe but blind.  To give a
 * scheduler real figures, write the bodies of the functions that it uses.
 *
 * They run under the pool's lock, with interrupts off, on any pCPU.  Xen's vCPU
 * is glue_unit(v)->unit->vcpu_list, unless v is idle.  A pCPU's number is
 * cpu->id.
 */

#include "glue.h"

#define NOMINAL_KHZ 1000000
#define NOMINAL_BUSY_MW 1000

/* The counters never move. */
long sim_vcpu_perf_read(struct sim_vcpu *v, long counter)
{
    return 0;
}

/* All pCPUs have one P-state, and the same. */
long sim_cpu_nr_pstates(struct sim_pcpu *cpu)
{
    return 1;
}

long sim_cpu_pstate_khz(struct sim_pcpu *cpu, long pstate)
{
    return NOMINAL_KHZ;
}

long sim_cpu_pstate_busy_mw(struct sim_pcpu *cpu, long pstate)
{
    return NOMINAL_BUSY_MW;
}

long sim_cpu_pstate_idle_mw(struct sim_pcpu *cpu, long pstate)
{
    return 0;
}

long sim_cpu_khz(struct sim_pcpu *cpu)
{
    return NOMINAL_KHZ;
}

/* Xen's governor keeps the frequency to itself. */
void sim_cpufreq_request(struct sim_pcpu *cpu, long khz)
{
}

/* Busy siblings cost a thread nothing. */
long sim_cpu_smt_percent(struct sim_pcpu *cpu)
{
    return 100;
}

/* cpu->capacity.  A pCPU that is not called fast has half the speed. */
long glue_cpu_capacity(struct sim_pcpu *cpu, bool fast)
{
    return fast ? NOMINAL_KHZ : NOMINAL_KHZ / 2;
}

/* Nothing is traced.  v may be NULL. */
void sim_trace_event(struct sim_hypervisor *xen, const char *name,
                        struct sim_vcpu *v, long value)
{
}
