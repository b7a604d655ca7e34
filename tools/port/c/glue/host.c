/* What the runtime asks of Xen: memory, timers, softirqs and the console. */

#include "glue.h"

/*
 * Xen can neither allocate nor free under a schedule lock.  So the glue gets a
 * block beforehand, of the size that the table gives, and frees it afterwards.
 */
static DEFINE_PER_CPU(struct glue_block *, block_in_use);

struct glue_block *glue_new_block(size_t size)
{
    struct glue_block *block =
        xzalloc_flex_struct(struct glue_block, data, size);

    if ( block )
        block->size = size;

    return block;
}

void glue_use_block(struct glue_block *block)
{
    this_cpu(block_in_use) = block;
}

void glue_end_block(struct glue_pool *pool, struct glue_block *block)
{
    port_forget_timers(&pool->xen, block->data, block->used);
    block->used = 0;
    block->nr_objects = 0;
}

void *host_alloc(size_t size)
{
    struct glue_block *block = this_cpu(block_in_use);
    void *object;

    size = ROUNDUP(size, 16);
    if ( !block || size > block->size - block->used )
        panic(GLUE "an op allocates more than its table reserves for it\n");

    object = block->data + block->used;
    block->used += size;
    block->nr_objects++;

    return memset(object, 0, size);
}

/*
 * A timer that is stopped, or set later, leaves Xen's as it is.  That saves
 * most calls of set_timer(), and costs a handler that finds nothing due.
 */
void host_timer_due(struct sim_pcpu *cpu, s_time_t expires)
{
    struct glue_cpu *gc = glue_cpu(cpu);

    if ( expires >= gc->timer_due )
        return;

    gc->timer_due = expires;
    set_timer(&gc->timer, expires);
}

void cf_check glue_timer_fn(void *data)
{
    struct glue_cpu *gc = data;
    struct glue_pool *pool = gc->pool;
    unsigned long flags;
    struct sim_timer *first;

    rcu_read_lock(&sched_res_rculock);
    flags = glue_lock_pool(pool);

    gc->timer_due = STIME_MAX;
    first = gc->shadow.timers.next->owner;
    if ( first && first->expires <= pool->xen.now )
    {
        /* Xen moves the timers of a pCPU that goes offline. */
        pool->xen.this_cpu = &gc->shadow;
        port_fire_timer(first);
        first = gc->shadow.timers.next->owner;
    }
    if ( first )
        host_timer_due(&gc->shadow, first->expires);

    glue_unlock_pool(pool, flags);
    rcu_read_unlock(&sched_res_rculock);
}

void host_raise_softirq(struct sim_pcpu *cpu)
{
    glue_cpu(cpu)->poked = true;
    if ( likely(cpu->cpupool) )
        cpu_raise_softirq(cpu->id, SCHEDULE_SOFTIRQ);
}

long host_cpumask_any(const cpumask_t *mask)
{
    return cpumask_any(mask);
}

void host_print(const char *line, bool warning)
{
    if ( warning )
        printk(XENLOG_WARNING GLUE "%s\n", line);
    else
        printk("%s\n", line);
}

void host_fail(const char *file, int line, const char *what)
{
    printk(GLUE "assertion '%s' failed at %s:%d\n", what, file, line);
    BUG();
}
