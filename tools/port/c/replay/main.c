/*
 * Makes the recorded calls.  It ends with 0 if all were answered as recorded.
 * Otherwise it prints how many were, and the other answer if there is one.
 */

#include <signal.h>
#include <sys/time.h>
#include <unistd.h>

#include "replay.h"

/* A call that is still under way after so much CPU time never ends. */
#define PATIENCE_S 2

#define MAX_SETTINGS 64

#define CALL(op, ...) \
    (port_scheduler->op ? port_scheduler->op(__VA_ARGS__) : 0)
#define RUN(op, ...) \
    (port_scheduler->op ? port_scheduler->op(__VA_ARGS__) : (void)0)

static volatile long nr_agreed;

static void __attribute__((__noreturn__)) end_with(const char *answer)
{
    printf("%ld\n%s", nr_agreed, answer);
    fflush(stdout);
    _exit(1);
}

static void on_crash(int signal)
{
    end_with(signal == SIGABRT ? "fails" : "crashes");
}

static void on_alarm(int signal)
{
    static long last = -1;

    if ( nr_agreed == last )
        end_with("never returns");
    last = nr_agreed;
}

const char *__asan_default_options(void)
{
    return "abort_on_error=1:detect_leaks=0:handle_abort=0:print_legend=0";
}

const char *__ubsan_default_options(void)
{
    return "abort_on_error=1";
}

/* The arguments of adjust or adjust_global, by name. */
struct settings {
    long count;
    char *names[MAX_SETTINGS];
    union param_value values[MAX_SETTINGS];
    bool is_text[MAX_SETTINGS];
};

#define TAKE_FIELD(type, name)                                  \
    if ( streq(given.names[i], #name) )                         \
        params.name = (type)given.values[i].number;
#define GIVE_FIELD(type, name)                                  \
    if ( streq(given.names[i], #name) )                         \
        given.values[i].number = (long)params.name;

/* Runs call with params, a struct with those FIELDS. */
#define ADJUST(type, FIELDS, call)                              \
    do {                                                        \
        enum adjust_cmd cmd = read_number();                    \
        struct settings given = read_settings();                \
        struct type params = {};                                \
        long rc;                                                \
                                                                \
        for ( long i = 0; i < given.count; i++ )                \
        {                                                       \
            FIELDS(TAKE_FIELD)                                  \
        }                                                       \
        rc = call;                                              \
        for ( long i = 0; i < given.count; i++ )                \
        {                                                       \
            FIELDS(GIVE_FIELD)                                  \
        }                                                       \
        say_settings(rc, &given);                               \
    } while ( 0 )

static struct settings read_settings(void)
{
    struct settings given = { .count = read_number() };

    ASSERT(given.count <= MAX_SETTINGS);
    for ( long i = 0; i < given.count; i++ )
    {
        given.names[i] = read_text();
        given.is_text[i] = read_number();
        given.values[i] = read_value();
    }

    return given;
}

static void say_settings(long rc, const struct settings *given)
{
    say("answers %ld", rc);
    for ( long i = 0; i < given->count; i++ )
        if ( given->is_text[i] )
            say("with %s=%s", given->names[i], given->values[i].string);
        else
            say("with %s=%ld", given->names[i], given->values[i].number);
}

static void call_do_schedule(struct cpupool *pool)
{
    struct vcpu *prev = read_object();

    prev->next_task = NULL;
    prev->next_time = INT64_MIN;
    port_scheduler->do_schedule(pool, prev, xen.now);
    if ( prev->next_time == INT64_MIN )
        say("runs %s, and sets no next_time", vcpu_name(prev->next_task));
    else if ( prev->next_time < 0 )
        say("runs %s without a limit", vcpu_name(prev->next_task));
    else
        say("runs %s for %ld ns", vcpu_name(prev->next_task), prev->next_time);
}

static void call_adjust_affinity(struct cpupool *pool)
{
    struct vcpu *v = read_object();
    cpumask_t masks[2] = {}, *given[2] = {};

    for ( int i = 0; i < 2; i++ )
        if ( read_number() )
            read_mask(given[i] = &masks[i]);
    RUN(adjust_affinity, pool, v, given[0], given[1]);
}

static void call_alloc(const char *op, struct cpupool *pool)
{
    const struct scheduler *ops = port_scheduler;
    long number = read_number();
    void *it = read_object(), *data;

    if ( streq(op, "alloc_pdata") )
    {
        begin_allocation(ops->alloc_pdata_size, pool, number);
        data = CALL(alloc_pdata, pool, it);
    }
    else if ( streq(op, "alloc_domdata") )
    {
        begin_allocation(ops->alloc_domdata_size, pool, number);
        data = CALL(alloc_domdata, pool, it);
    }
    else
    {
        void *dom_data = read_object();

        begin_allocation(ops->alloc_udata_size, pool, number);
        data = CALL(alloc_udata, pool, it, dom_data);
    }
    end_allocation(streq(op, "alloc_pdata"));
    add_object(number, KIND_DATA, data);
}

/* The ops that take one object and answer nothing. */
#define PLAIN_OPS(X)                                                \
    X(context_saved) X(vcpu_wake) X(vcpu_sleep) X(vcpu_yield)       \
    X(insert_vcpu) X(remove_vcpu) X(switch_sched) X(deinit_pdata)   \
    X(free_pdata) X(free_domdata) X(free_udata) X(dump_cpu_state)
#define TRY_PLAIN_OP(name)                                          \
    if ( streq(op, #name) )                                         \
        RUN(name, pool, it);

static void call_with_object(const char *op, struct cpupool *pool, void *it)
{
    const struct scheduler *ops = port_scheduler;

    PLAIN_OPS(TRY_PLAIN_OP)
    if ( streq(op, "pick_cpu") )
    {
        struct pcpu *cpu = (ops->pick_cpu ?: stay_if_allowed)(pool, it);

        say("answers cpu%ld", cpu->id);
    }
    else if ( streq(op, "migrate") )
        (ops->migrate ?: set_processor)(pool, it, read_object());
    else if ( streq(op, "adjust_vcpu") )
        say("answers %ld", CALL(adjust_vcpu, pool, it));
    else if ( streq(op, "adjust") )
        ADJUST(domain_params, DOMAIN_FIELDS,
               CALL(adjust, pool, it, cmd, &params));
}

static void call_op(const char *op, struct cpupool *pool)
{
    if ( streq(op, "do_schedule") )
        call_do_schedule(pool);
    else if ( !strncmp(op, "alloc_", 6) )
        call_alloc(op, pool);
    else if ( streq(op, "adjust_affinity") )
        call_adjust_affinity(pool);
    else if ( streq(op, "adjust_global") )
        ADJUST(pool_params, POOL_FIELDS,
               CALL(adjust_global, pool, cmd, &params));
    else if ( streq(op, "adjust_capacity") )
        RUN(adjust_capacity, pool);
    else if ( streq(op, "dump_settings") )
        RUN(dump_settings, pool);
    else if ( streq(op, "global_init") )
        RUN(global_init, &xen);
    else if ( streq(op, "deinit") )
        RUN(deinit, pool);
    else if ( streq(op, "init") )
    {
        begin_allocation(port_scheduler->init_size, pool, 0);
        RUN(init, pool);
        end_allocation(false);
    }
    else
        call_with_object(op, pool, read_object());
}

/*
 * The simulator goes on firing a timer that was left armed in a struct that is
 * no more.  False for such a one, which does no harm if it only sets itself.
 */
static bool fire(long serial, const char *expected)
{
    struct timer *t = take_timer(serial);
    char again[64];

    if ( t )
    {
        port_fire_timer(t);
        return true;
    }

    snprintf(again, sizeof(again), "sets timer %ld on ", serial);
    if ( !strchr(expected, '\n') &&
         (!*expected || !strncmp(expected, again, strlen(again))) &&
         is_forgotten(serial) )
        return false;
    say("has freed this timer, which the scheduler must stop before then");

    return true;
}

/* The time, the executing pCPU, the answer, the op, and its arguments. */
static void replay_call(void)
{
    char *expected, op[32];
    const char *answer;

    xen.now = read_number();
    xen.this_cpu = xen.cpus[read_number()];
    expected = read_text();
    snprintf(op, sizeof(op), "%.31s", read_word());

    begin_answer();
    if ( !streq(op, "timer") )
        call_op(op, read_object());
    else if ( !fire(read_number(), expected) )
        *expected = '\0';

    answer = end_answer();
    if ( !streq(answer, expected) )
        end_with(answer);
    nr_agreed++;
    forget_replies();
    free(expected);
}

int main(void)
{
    struct itimerval patience = { { PATIENCE_S }, { PATIENCE_S } };
    const char *command;

    signal(SIGABRT, on_crash);
#ifndef SANITIZED
    signal(SIGSEGV, on_crash);
    signal(SIGFPE, on_crash);
#endif
    signal(SIGVTALRM, on_alarm);
    setitimer(ITIMER_VIRTUAL, &patience, NULL);

    while ( *(command = read_word()) )
    {
        if ( streq(command, "call") )
            replay_call();
        else if ( streq(command, "reply") )
        {
            char *question = read_text();

            add_reply(question, read_number());
        }
        else if ( streq(command, "release") )
        {
            struct cpupool *pool = read_object();

            release(pool, read_number());
        }
        else if ( !change_state(command) )
        {
            fprintf(stderr, "replay: what is '%s'?\n", command);
            return 2;
        }
    }
    printf("%ld\n", nr_agreed);

    return 0;
}
