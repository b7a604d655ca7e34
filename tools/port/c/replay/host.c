/* What the glue supplies in Xen: memory, the console, and the senses. */

#include "replay.h"

static struct block {
    struct block *next;
    void *memory;
    size_t size;
    struct cpupool *pool;
    /* The data with which it goes, or 0 if it lasts as long as the pool. */
    long owner;
} *blocks;

/* Of the present op. */
static struct block allowance;
static long nr_allocated;

static struct reply {
    struct reply *next;
    char *question;
    long value;
    bool is_used;
} *replies, **replies_end = &replies;

void begin_allocation(size_t size, struct cpupool *pool, long owner)
{
    allowance = (struct block){ .size = size, .pool = pool, .owner = owner };
    nr_allocated = 0;
}

void *host_alloc(size_t size)
{
    struct block *block = zeroed(sizeof(*block));
    size_t taken = (size + 15) & ~15UL;

    if ( taken > allowance.size )
        host_fail(__FILE__, __LINE__,
                  "xzalloc() stays within the table's size for the op");
    allowance.size -= taken;
    nr_allocated++;

    *block = allowance;
    block->next = blocks;
    block->size = size;
    block->memory = zeroed(size);
    blocks = block;

    return block->memory;
}

void end_allocation(bool is_kept)
{
    struct block *block = blocks;

    for ( long i = 0; is_kept && nr_allocated > 1 && i < nr_allocated; i++ )
    {
        block->owner = 0;
        block = block->next;
    }
    allowance.size = 0;
}

/* Frees what goes with owner, or with 0, all that the pool has. */
void release(struct cpupool *pool, long owner)
{
    for ( struct block **at = &blocks, *block; (block = *at); )
    {
        if ( block->pool != pool || (owner && block->owner != owner) )
        {
            at = &block->next;
            continue;
        }
        *at = block->next;
        forget_timers(block->memory, block->size);
        free(block->memory);
        free(block);
    }
}

void host_print(const char *line, bool warning)
{
    say("prints %s%s", warning ? "WARNING: " : "", line);
}

void host_fail(const char *file, int line, const char *what)
{
    fprintf(stderr, "%s:%d: Assertion failed: %s\n", file, line, what);
    abort();
}

void host_raise_softirq(struct pcpu *cpu)
{
    cpumask_set_cpu(cpu->id, &pending);
}

void host_timer_due(struct pcpu *cpu, s_time_t expires)
{
}

void host_processor_changed(struct vcpu *v)
{
}

void add_reply(char *question, long value)
{
    struct reply *reply = zeroed(sizeof(*reply));

    reply->question = question;
    reply->value = value;
    *replies_end = reply;
    replies_end = &reply->next;
}

void forget_replies(void)
{
    while ( replies )
    {
        struct reply *next = replies->next;

        free(replies->question);
        free(replies);
        replies = next;
    }
    replies_end = &replies;
}

/* The simulator's replies in turn, and then its last again. */
static long ask(const char *function, const char *about, long otherwise)
{
    struct reply *found = NULL;
    char question[PORT_TEXT_SIZE];

    snprintf(question, sizeof(question), "%s(%.900s)", function, about);
    for ( struct reply *reply = replies; reply; reply = reply->next )
        if ( (!found || found->is_used) && streq(reply->question, question) )
            found = reply;

    if ( !found )
    {
        say("asks for %s", question);
        return otherwise;
    }
    found->is_used = true;

    return found->value;
}

/* The index is left out if it is negative. */
static long ask_of_cpu(const char *function, struct pcpu *cpu, long index)
{
    char about[64];

    snprintf(about, sizeof(about), index < 0 ? "cpu%ld" : "cpu%ld, %ld",
             cpu->id, index);

    return ask(function, about, 1);
}

long host_cpumask_any(const cpumask_t *mask)
{
    return ask("cpumask_any", mask_text(mask), cpumask_first(mask));
}

long vcpu_perf_read(struct vcpu *v, long counter)
{
    char about[96];

    snprintf(about, sizeof(about), "%s, %ld", vcpu_name(v), counter);

    return ask(__func__, about, 0);
}

long cpu_nr_pstates(struct pcpu *cpu)
{
    return ask_of_cpu(__func__, cpu, -1);
}

long cpu_pstate_khz(struct pcpu *cpu, long pstate)
{
    return ask_of_cpu(__func__, cpu, pstate);
}

long cpu_pstate_busy_mw(struct pcpu *cpu, long pstate)
{
    return ask_of_cpu(__func__, cpu, pstate);
}

long cpu_pstate_idle_mw(struct pcpu *cpu, long pstate)
{
    return ask_of_cpu(__func__, cpu, pstate);
}

long cpu_khz(struct pcpu *cpu)
{
    return ask_of_cpu(__func__, cpu, -1);
}

long cpu_smt_percent(struct pcpu *cpu)
{
    return ask_of_cpu(__func__, cpu, -1);
}

void cpufreq_request(struct pcpu *cpu, long khz)
{
    say("calls cpufreq_request(cpu%ld, %ld)", cpu->id, khz);
}

void trace_event(struct hypervisor *host, const char *name, struct vcpu *v,
                 long value)
{
    say("calls trace_event(%s, %s, %ld)", name, vcpu_name(v), value);
}
