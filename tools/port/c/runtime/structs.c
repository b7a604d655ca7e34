/* Setting the structs up, and looking domains and parameters up in them. */

#include "runtime.h"

unsigned long nr_cpumask_words;

void port_init_hypervisor(struct hypervisor *xen, long nr_cpus)
{
    ASSERT(nr_cpus <= NR_CPUS);
    xen->nr_cpu_ids = nr_cpus;
    nr_cpumask_words = (nr_cpus + 63) / 64;
}

void port_init_cpupool(struct cpupool *pool, struct hypervisor *xen, long id)
{
    pool->xen = xen;
    pool->cpupool_id = id;
    pool->sched = port_scheduler;
    INIT_LIST_HEAD(&pool->domains);
}

void port_init_domain(struct domain *d, struct hypervisor *xen, long id)
{
    d->xen = xen;
    d->domain_id = id;
    init_list_elem(&d->pool_elem, d);
}

void port_init_vcpu(struct vcpu *v, struct domain *d, long id,
                    struct pcpu *processor)
{
    v->domain = d;
    v->vcpu_id = id;
    v->processor = processor;
    v->pause_flags = VPF_down;
    v->runstate = RUNSTATE_offline;
    v->runstate_entry_time = NOW(d->xen);
    v->next_task = v;
    init_list_elem(&v->runq_elem, v);
}

void port_init_pcpu(struct pcpu *cpu, long id, struct vcpu *idle,
                    struct domain *idle_domain)
{
    cpu->xen = idle_domain->xen;
    cpu->id = id;
    cpu->curr = cpu->idle_vcpu = idle;
    INIT_LIST_HEAD(&cpu->timers);

    port_init_vcpu(idle, idle_domain, id, cpu);
    idle->pause_flags = 0;
    idle->is_running = true;
    idle->runstate = RUNSTATE_running;
    cpumask_set_cpu(id, &idle->cpu_hard_affinity);
}

void port_link_domain(struct domain *d)
{
    struct cpupool *pool = d->cpupool;
    struct domain *before = list_last(&pool->domains);

    if ( !list_empty(&d->pool_elem) )
        return;

    while ( before && before->domain_id > d->domain_id )
        before = list_prev(&before->pool_elem);
    list_add(&d->pool_elem, before ? &before->pool_elem : &pool->domains);
    pool->nr_domains++;
}

void port_unlink_domain(struct domain *d)
{
    if ( list_empty(&d->pool_elem) )
        return;

    list_del_init(&d->pool_elem);
    d->cpupool->nr_domains--;
}

struct domain *cpupool_domain(const struct cpupool *pool, long index)
{
    for_each_domain ( pool, d )
        if ( index-- == 0 )
            return d;

    return NULL;
}

int port_param_index(const struct sched_param *const *list, const char *name)
{
    for ( int i = 0; list && list[i]; i++ )
        if ( list[i]->name == name || streq(list[i]->name, name) )
            return i;

    return -1;
}

union param_value port_param_value(const struct sched_param *const *list,
                                   const union param_value *values,
                                   const struct sched_param *param)
{
    /* Idle vCPUs and their domain have no values. */
    int i = values ? port_param_index(list, param->name) : -1;

    return i < 0 ? param->initial : values[i];
}
