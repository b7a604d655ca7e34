/* Reading the record. */

#include "replay.h"

static void __attribute__((__noreturn__)) give_up(const char *why)
{
    fprintf(stderr, "replay: %s\n", why);
    exit(2);
}

void *zeroed(size_t size)
{
    void *memory = calloc(1, size ?: 1);

    if ( !memory )
        give_up("out of memory");

    return memory;
}

/* Empty at the end.  It lasts until the next. */
const char *read_word(void)
{
    static char word[64];
    size_t length = 0;
    int c;

    while ( (c = getchar_unlocked()) == ' ' || c == '\n' )
        continue;
    for ( ; c != EOF && c != ' ' && c != '\n'; c = getchar_unlocked() )
        if ( length < sizeof(word) - 1 )
            word[length++] = c;
    word[length] = '\0';

    return word;
}

long read_number(void)
{
    return strtol(read_word(), NULL, 10);
}

char *read_text(void)
{
    size_t length = read_number();
    char *text = zeroed(length + 1);

    if ( fread(text, 1, length, stdin) != length )
        give_up("the record ends early");

    return text;
}

void read_mask(cpumask_t *mask)
{
    cpumask_clear(mask);
    for ( long count = read_number(); count > 0; count-- )
        cpumask_set_cpu(read_number(), mask);
}

void *read_object(void)
{
    long number = read_number();

    return number < nr_objects ? objects[number].it : NULL;
}

/* "n" and a number, or "s" and a text. */
union param_value read_value(void)
{
    if ( read_word()[0] == 's' )
        return (union param_value){ .string = read_text() };

    return (union param_value){ .number = read_number() };
}
