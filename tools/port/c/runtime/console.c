/* The simulator's formats.  See console.h. */

#include "runtime.h"

struct text {
    char *at;
    /* The place of the final NUL, if the text grows that long. */
    char *end;
};

static void put_char(struct text *text, char c)
{
    if ( text->at < text->end )
        *text->at++ = c;
}

static void put_string(struct text *text, const char *s)
{
    while ( *s )
        put_char(text, *s++);
}

static void put_number(struct text *text, long n, unsigned int base)
{
    unsigned long rest = n < 0 ? -(unsigned long)n : (unsigned long)n;
    char digits[20];
    unsigned int length = 0;

    do {
        digits[length++] = "0123456789abcdef"[rest % base];
        rest /= base;
    } while ( rest );

    if ( n < 0 )
        put_char(text, '-');
    while ( length )
        put_char(text, digits[--length]);
}

static void put_vcpu(struct text *text, const struct vcpu *v)
{
    if ( !v )
    {
        put_string(text, "NULL");
        return;
    }

    put_char(text, 'd');
    if ( is_idle_vcpu(v) )
        put_string(text, "[IDLE]");
    else
        put_number(text, v->domain->domain_id, 10);
    put_char(text, 'v');
    put_number(text, v->vcpu_id, 10);
}

/* As runs, such as 0,2-3. */
static void put_cpulist(struct text *text, const cpumask_t *mask)
{
    long first = cpumask_first(mask), last;

    while ( first != NO_CPU )
    {
        for ( last = first; cpumask_next(last, mask) == last + 1; )
            last++;

        put_number(text, first, 10);
        if ( last > first )
        {
            put_char(text, '-');
            put_number(text, last, 10);
        }

        first = cpumask_next(last, mask);
        if ( first != NO_CPU )
            put_char(text, ',');
    }
}

static void put_hex_mask(struct text *text, const cpumask_t *mask,
                         long nr_cpus)
{
    for ( long low = (nr_cpus - 1) & ~3; low >= 0; low -= 4 )
    {
        put_number(text, (mask->bits[low / 64] >> (low % 64)) & 0xf, 16);
        if ( low > 0 && low % 32 == 0 )
            put_char(text, ',');
    }
}

/* Pushes what was put from start on to the right, until it has that width. */
static void pad(struct text *text, char *start, long width, char fill)
{
    long gap = min(width - (text->at - start), text->end - text->at);

    if ( gap <= 0 )
        return;

    for ( char *c = text->at; c > start; c-- )
        c[gap - 1] = c[-1];
    for ( long i = 0; i < gap; i++ )
        start[i] = fill;
    text->at += gap;
}

/* Steps over word, if *s starts with it. */
static bool take(const char **s, const char *word)
{
    const char *at = *s;

    while ( *word )
        if ( *at++ != *word++ )
            return false;
    *s = at;

    return true;
}

/* False, with nothing put, if *kind is no conversion. */
static bool put_value(struct hypervisor *xen, struct text *text,
                      const char **kind, const long *arg)
{
    if ( take(kind, "d") )
        put_number(text, *arg, 10);
    else if ( take(kind, "x") )
        put_number(text, *arg, 16);
    else if ( take(kind, "s") )
        put_string(text, (const char *)*arg ?: "null");
    else if ( take(kind, "pv") )
        put_vcpu(text, (const struct vcpu *)*arg);
    else if ( take(kind, "*pbl") )
        put_cpulist(text, (const cpumask_t *)*arg);
    else if ( take(kind, "*pb") )
        put_hex_mask(text, (const cpumask_t *)*arg, xen->nr_cpu_ids);
    else
        return false;

    return true;
}

static char *format(struct hypervisor *xen, char *buffer, const long *args)
{
    struct text text = { buffer, buffer + PORT_TEXT_SIZE - 1 };
    const char *s = (const char *)*args++;

    while ( *s )
    {
        char *start = text.at;
        const char *kind;
        long width = 0;

        if ( *s != '%' )
        {
            put_char(&text, *s++);
            continue;
        }

        for ( kind = ++s; *kind >= '0' && *kind <= '9'; kind++ )
            width = 10 * width + *kind - '0';

        if ( put_value(xen, &text, &kind, args) )
        {
            pad(&text, start, width, *s == '0' ? '0' : ' ');
            args++;
            s = kind;
            continue;
        }

        put_char(&text, '%');
        if ( take(&kind, "%") )
            s = kind;
    }
    *text.at = '\0';

    return buffer;
}

const char *port_format(struct hypervisor *xen, const long *args)
{
    return format(xen, xen->texts[xen->nr_texts++ % PORT_TEXTS], args);
}

void port_print(struct hypervisor *xen, bool warning, const long *args)
{
    char *line = format(xen, xen->line, args);

    for ( char *c = line; *c; c++ )
        if ( *c == '\n' )
        {
            *c = '\0';
            host_print(line, warning);
            warning = false;
            line = c + 1;
        }
    host_print(line, warning);
}
