/*
 * The scheduler's timers.  Each pCPU has a sorted list of them, and the host
 * keeps one real timer for the first.
 */

#include "runtime.h"

void init_timer(struct timer *t, void (*handler)(void *data), void *data,
                struct pcpu *cpu)
{
    stop_timer(t);
    init_list_elem(&t->elem, t);
    t->cpu = cpu;
    t->handler = handler;
    t->data = data;
    t->serial = cpu->xen->nr_timers++;
}

/* The timer goes behind those of the same instant.  The past counts as now. */
void set_timer(struct timer *t, s_time_t expires)
{
    struct pcpu *cpu = t->cpu;
    struct list_head *at;

    stop_timer(t);
    t->expires = max(expires, NOW(cpu->xen));
    t->armed = true;

    for ( at = cpu->timers.prev; at != &cpu->timers; at = at->prev )
        if ( ((struct timer *)at->owner)->expires <= t->expires )
            break;
    list_add(&t->elem, at);

    if ( at == &cpu->timers )
        host_timer_due(cpu, t->expires);
}

void migrate_timer(struct timer *t, struct pcpu *cpu)
{
    t->cpu = cpu;
    if ( t->armed )
        set_timer(t, t->expires);
}

void port_fire_timer(struct timer *t)
{
    stop_timer(t);
    t->handler(t->data);
}

void port_forget_timers(struct hypervisor *xen, const void *start, size_t size)
{
    for_each_pcpu ( xen, cpu )
        for ( struct timer *t = list_first(&cpu->timers), *next; t; t = next )
        {
            next = list_next(&t->elem);
            if ( (uintptr_t)t - (uintptr_t)start < size )
                stop_timer(t);
        }
}
