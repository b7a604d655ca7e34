/*
 * What a call did, in the words of the recorder: its remarks in their order,
 * then the pCPUs that it poked, and what it changed of pCPUs, vCPUs and timers.
 */

#include <stdarg.h>

#include "replay.h"

static char *answer;
static size_t length, room;
static cpumask_t was_pending;

/* By serial: each timer as it was after the last call. */
static struct known_timer {
    struct timer *armed;
    s_time_t expires;
    long cpu;
    bool is_forgotten;
    /* Within end_answer(): the timer, if it is armed now. */
    struct timer *found;
} *timers;
static long nr_timers;

void say(const char *format, ...)
{
    va_list args;

    if ( room - length < 4 * PORT_TEXT_SIZE )
    {
        room = 2 * room + 8 * PORT_TEXT_SIZE;
        answer = realloc(answer, room);
    }
    if ( length > 0 )
        answer[length++] = '\n';

    va_start(args, format);
    length += min(vsnprintf(answer + length, 2 * PORT_TEXT_SIZE, format, args),
                  2 * PORT_TEXT_SIZE - 1);
    va_end(args);
}

const char *vcpu_name(const struct vcpu *v)
{
    static char name[64];

    if ( !v )
        return "NULL";
    if ( is_idle_vcpu(v) )
        snprintf(name, sizeof(name), "d[IDLE]v%ld", v->vcpu_id);
    else
        snprintf(name, sizeof(name), "d%ldv%ld", v->domain->domain_id,
                 v->vcpu_id);

    return name;
}

const char *mask_text(const cpumask_t *mask)
{
    static char text[24 * NR_CPUS];
    char *end = text;

    *end = '\0';
    for_each_cpu ( cpu, mask )
        end += sprintf(end, end == text ? "%ld" : ",%ld", cpu);

    return text;
}

/* What a scheduler can change of an object. */
static void read_changeable(const struct object *object, long *values)
{
    if ( object->kind == KIND_VCPU )
    {
        const struct vcpu *v = object->it;

        values[0] = v->processor->id;
        values[1] = v->pause_flags;
        values[2] = v->pause_count;
    }
    else if ( object->kind == KIND_PCPU )
        values[0] = ((const struct pcpu *)object->it)->last_tickle_cpu;
}

void begin_answer(void)
{
    length = 0;
    cpumask_copy(&was_pending, &pending);
    for ( long i = 0; i < nr_objects; i++ )
        read_changeable(&objects[i], objects[i].before);
}

static void say_changes(const struct object *object)
{
    const long *before = object->before;
    long now[3] = {};

    read_changeable(object, now);
    if ( object->kind == KIND_PCPU && now[0] != before[0] )
        say("sets cpu%ld's last_tickle_cpu to %ld",
            ((struct pcpu *)object->it)->id, now[0]);
    if ( object->kind != KIND_VCPU )
        return;

    if ( now[0] != before[0] )
        say("moves %s to cpu%ld", vcpu_name(object->it), now[0]);
    if ( now[1] != before[1] )
        say("sets %s's pause_flags to %ld", vcpu_name(object->it), now[1]);
    if ( now[2] != before[2] )
        say("sets %s's pause_count to %ld", vcpu_name(object->it), now[2]);
}

static void say_timers(void)
{
    if ( xen.nr_timers > nr_timers )
    {
        timers = realloc(timers, xen.nr_timers * sizeof(*timers));
        while ( nr_timers < xen.nr_timers )
            timers[nr_timers++] = (struct known_timer){};
    }

    for_each_pcpu ( &xen, cpu )
        for ( struct timer *t = list_first(&cpu->timers); t;
              t = list_next(&t->elem) )
            timers[t->serial].found = t;

    for ( long serial = 0; serial < nr_timers; serial++ )
    {
        struct known_timer *known = &timers[serial];
        struct timer *t = known->found;

        if ( !t && known->armed )
            say("stops timer %ld", serial);
        if ( t && (!known->armed || t->expires != known->expires ||
                   t->cpu->id != known->cpu) )
        {
            say("sets timer %ld on cpu%ld for %ld ns", serial, t->cpu->id,
                t->expires);
            known->expires = t->expires;
            known->cpu = t->cpu->id;
        }
        known->armed = t;
        known->found = NULL;
    }
}

const char *end_answer(void)
{
    cpumask_andnot(&was_pending, &pending, &was_pending);
    if ( !cpumask_empty(&was_pending) )
        say("pokes cpu%s", mask_text(&was_pending));
    for ( long i = 0; i < nr_objects; i++ )
        if ( objects[i].it )
            say_changes(&objects[i]);
    say_timers();

    return length > 0 ? answer : "";
}

struct timer *take_timer(long serial)
{
    struct timer *t = serial < nr_timers ? timers[serial].armed : NULL;

    if ( t )
        timers[serial].armed = NULL;

    return t;
}

/* As the glue does, before it frees memory. */
void forget_timers(const void *start, size_t size)
{
    port_forget_timers(&xen, start, size);
    for ( long serial = 0; serial < nr_timers; serial++ )
        if ( (uintptr_t)timers[serial].armed - (uintptr_t)start < size )
            timers[serial] = (struct known_timer){ .is_forgotten = true };
}

bool is_forgotten(long serial)
{
    return serial < nr_timers && timers[serial].is_forgotten;
}
