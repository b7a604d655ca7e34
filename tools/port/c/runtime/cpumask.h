/*
 * Sets of pCPUs.  They are laid out as Xen's, so that the glue can use them as
 * such.  Where Xen answers nr_cpu_ids for "none", these answer NO_CPU.
 */

#ifndef XENSIM_CPUMASK_H
#define XENSIM_CPUMASK_H

#include "base.h"

#define NO_CPU (-1)

#define CPUMASK_WORDS ((NR_CPUS + 63) / 64)

typedef struct cpumask {
    unsigned long bits[CPUMASK_WORDS];
} cpumask_t;

/* The words that this host's pCPUs take.  The others stay 0. */
extern unsigned long nr_cpumask_words PORT_SYMBOL(nr_cpumask_words);

/* The first word is outside the loop, which most hosts then never enter. */
#define for_each_further_word(i) \
    for ( unsigned long i = 1; i < CPUMASK_WORDS && i < nr_cpumask_words; i++ )

static inline bool cpumask_test_cpu(long cpu, const cpumask_t *mask)
{
    /* As in the simulator, no mask has NO_CPU. */
    return cpu >= 0 && ((mask->bits[cpu >> 6] >> (cpu & 63)) & 1);
}

static inline void cpumask_set_cpu(long cpu, cpumask_t *mask)
{
    mask->bits[cpu >> 6] |= 1UL << (cpu & 63);
}

static inline void cpumask_clear_cpu(long cpu, cpumask_t *mask)
{
    mask->bits[cpu >> 6] &= ~(1UL << (cpu & 63));
}

static inline void cpumask_assign_cpu(long cpu, cpumask_t *mask, bool member)
{
    if ( member )
        cpumask_set_cpu(cpu, mask);
    else
        cpumask_clear_cpu(cpu, mask);
}

static inline void cpumask_clear(cpumask_t *dst)
{
    dst->bits[0] = 0;
    for_each_further_word ( i )
        dst->bits[i] = 0;
}

static inline void cpumask_and(cpumask_t *dst, const cpumask_t *a,
                               const cpumask_t *b)
{
    dst->bits[0] = a->bits[0] & b->bits[0];
    for_each_further_word ( i )
        dst->bits[i] = a->bits[i] & b->bits[i];
}

static inline void cpumask_andnot(cpumask_t *dst, const cpumask_t *a,
                                  const cpumask_t *b)
{
    dst->bits[0] = a->bits[0] & ~b->bits[0];
    for_each_further_word ( i )
        dst->bits[i] = a->bits[i] & ~b->bits[i];
}

static inline void cpumask_or(cpumask_t *dst, const cpumask_t *a,
                              const cpumask_t *b)
{
    dst->bits[0] = a->bits[0] | b->bits[0];
    for_each_further_word ( i )
        dst->bits[i] = a->bits[i] | b->bits[i];
}

static inline void cpumask_copy(cpumask_t *dst, const cpumask_t *src)
{
    cpumask_or(dst, src, src);
}

static inline bool cpumask_intersects(const cpumask_t *a, const cpumask_t *b)
{
    unsigned long both = a->bits[0] & b->bits[0];

    for_each_further_word ( i )
        both |= a->bits[i] & b->bits[i];

    return both;
}

static inline bool cpumask_empty(const cpumask_t *mask)
{
    return !cpumask_intersects(mask, mask);
}

/* Whether all of a is in b. */
static inline bool cpumask_subset(const cpumask_t *a, const cpumask_t *b)
{
    unsigned long beyond = a->bits[0] & ~b->bits[0];

    for_each_further_word ( i )
        beyond |= a->bits[i] & ~b->bits[i];

    return !beyond;
}

static inline bool cpumask_equal(const cpumask_t *a, const cpumask_t *b)
{
    return cpumask_subset(a, b) && cpumask_subset(b, a);
}

/* The number of pCPUs in both masks. */
static inline long cpumask_weight_and(const cpumask_t *a, const cpumask_t *b)
{
    long weight = 0;

    for ( unsigned long i = 0; i < nr_cpumask_words; i++ )
        for ( unsigned long w = a->bits[i] & b->bits[i]; w; w &= w - 1 )
            weight++;

    return weight;
}

static inline long cpumask_weight(const cpumask_t *mask)
{
    return cpumask_weight_and(mask, mask);
}

/* The lowest pCPU above cpu that is in both masks. */
static inline long cpumask_next_and(long cpu, const cpumask_t *a,
                                    const cpumask_t *b)
{
    unsigned long wanted = ~0UL << ((cpu + 1) & 63);

    for ( unsigned long i = (cpu + 1) >> 6; i < nr_cpumask_words; i++ )
    {
        unsigned long word = a->bits[i] & b->bits[i] & wanted;

        if ( word )
            return i * 64 + __builtin_ctzl(word);
        wanted = ~0UL;
    }

    return NO_CPU;
}

static inline long cpumask_first_and(const cpumask_t *a, const cpumask_t *b)
{
    return cpumask_next_and(NO_CPU, a, b);
}

/* The next pCPU in both masks, going round: cpu itself comes last. */
static inline long cpumask_cycle_and(long cpu, const cpumask_t *a,
                                     const cpumask_t *b)
{
    long next = cpumask_next_and(cpu, a, b);

    return next != NO_CPU ? next : cpumask_first_and(a, b);
}

static inline long cpumask_next(long cpu, const cpumask_t *mask)
{
    return cpumask_next_and(cpu, mask, mask);
}

static inline long cpumask_first(const cpumask_t *mask)
{
    return cpumask_first_and(mask, mask);
}

static inline long cpumask_cycle(long cpu, const cpumask_t *mask)
{
    return cpumask_cycle_and(cpu, mask, mask);
}

static inline long cpumask_last(const cpumask_t *mask)
{
    for ( unsigned long i = nr_cpumask_words; i-- > 0; )
        if ( mask->bits[i] )
            return i * 64 + 63 - __builtin_clzl(mask->bits[i]);

    return NO_CPU;
}

/* In these two, all of b lies from first to last.  C need not be told. */
#define cpumask_weight_and_within(a, b, first, last) \
    ((void)(first), (void)(last), cpumask_weight_and(a, b))
#define cpumask_andnot_within(dst, b, first, last) \
    ((void)(first), (void)(last), cpumask_andnot(dst, dst, b))

/* The member that has index others below it. */
static inline long cpumask_nth(long index, const cpumask_t *mask)
{
    long cpu = cpumask_first(mask);

    for ( ; index > 0; index-- )
        cpu = cpumask_next(cpu, mask);

    return cpu;
}

#define for_each_cpu(cpu, mask)                          \
    for ( long cpu = cpumask_first(mask); cpu != NO_CPU; \
          cpu = cpumask_next(cpu, mask) )

#endif /* XENSIM_CPUMASK_H */
