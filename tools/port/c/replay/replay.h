/*
 * The replay: a host for a ported scheduler that needs no Xen.  It reads what
 * the simulator recorded, makes each call, and compares the answers.
 *
 * The record is words on standard input.  An object is a number, 0 for NULL.
 * A text is its length, a space and its bytes.  A mask is a count and its ids.
 */

#ifndef XENSIM_REPLAY_H
#define XENSIM_REPLAY_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/runtime.h"

#undef snprintf

enum kind {
    KIND_NONE,
    KIND_PCPU,
    KIND_POOL,
    KIND_DOMAIN,
    KIND_VCPU,
    /* What an alloc_ op answered. */
    KIND_DATA,
};

struct object {
    enum kind kind;
    void *it;
    /* Of a vCPU or a pCPU, as they were before the present call. */
    long before[3];
};

extern struct hypervisor xen;
extern struct object *objects;
extern long nr_objects;

/* input.c */

void *zeroed(size_t size);
const char *read_word(void);
long read_number(void);
char *read_text(void);
void read_mask(cpumask_t *mask);
void *read_object(void);
union param_value read_value(void);

/* state.c: the hypervisor's structs, as the simulator has them. */

extern cpumask_t pending;

void add_object(long number, enum kind kind, void *it);
/* False if it is no command of theirs. */
bool change_state(const char *command);

/* host.c: memory, and what the simulator answered when it was asked. */

void begin_allocation(size_t size, struct cpupool *pool, long owner);
/* With is_kept, an op's several objects last as long as the pool. */
void end_allocation(bool is_kept);
void release(struct cpupool *pool, long owner);
void add_reply(char *question, long reply);
void forget_replies(void);

/* answer.c: what a call did, in the recorder's words. */

void begin_answer(void);
void __attribute__((__format__(__printf__, 1, 2))) say(const char *format, ...);
const char *end_answer(void);
const char *vcpu_name(const struct vcpu *v);
const char *mask_text(const cpumask_t *mask);
/* Takes a timer that is due.  NULL if it is not armed. */
struct timer *take_timer(long serial);
void forget_timers(const void *start, size_t size);
bool is_forgotten(long serial);

#endif /* XENSIM_REPLAY_H */
