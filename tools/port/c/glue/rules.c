/*
 * What libxl has no words for: the fast pCPUs, and the scheduler's further
 * settings.  Both are parameters of Xen, for its command line or, at any later
 * time, for `xl set-parameters`.
 *
 *   sched_NAME_fast_cpus=0-1,4
 *   sched_NAME_set=d1:high_priority=high,d2v0:budget=2000,pool0:tslice_ms=10
 *
 * A rule holds for what it names now, and for what is later created with that
 * id.  A new list replaces the old, but takes no setting back.
 */

#include <xen/ctype.h>
#include <xen/init.h>
#include <xen/param.h>

#include "glue.h"

#define FAST_PARAM "sched_" PORT_OPT_NAME "_fast_cpus"
#define SET_PARAM "sched_" PORT_OPT_NAME "_set"

struct glue_rules glue_rules;
cpumask_t glue_fast_cpus;

/* The two as they were given.  Each use of the second at boot adds to it. */
static char fast_text[MAX_PARAM_SIZE];
static char set_text[16 * MAX_PARAM_SIZE];
/* One that Xen may have cut short. */
static const char *too_long;

/* Values. */

/* A scheduler may keep a string for ever.  So do we, one copy of each. */
static const char *keep_string(const char *text)
{
    static struct kept_string {
        struct kept_string *next;
        char text[];
    } *strings;
    struct kept_string *s;

    for ( s = strings; s; s = s->next )
        if ( !strcmp(s->text, text) )
            return s->text;

    s = xmalloc_flex_struct(struct kept_string, text, strlen(text) + 1);
    if ( !s )
        return NULL;

    memcpy(s->text, text, strlen(text) + 1);
    s->next = strings;
    strings = s;

    return s->text;
}

/* Without bounds of its own, a number has those of the simulator. */
int glue_check_range(const struct sched_param *param, long value)
{
    long least = param->has_min ? param->min : INT_MIN;
    long most = param->has_max ? param->max : UINT_MAX;

    if ( (value >= least && value <= most) || (param->or_zero && value == 0) )
        return 0;

    return refuse("%s=%ld is out of range; choose from %s%ld to %ld",
                  param->name, value, param->or_zero ? "0, or " : "", least,
                  most);
}

static int parse_flag(const struct sched_param *param, const char *text)
{
    for ( unsigned int i = 0; i < ARRAY_SIZE(param->words); i++ )
        if ( param->words[i] && !strcmp(param->words[i], text) )
            return i;

    /* On the command line, its bare name turns a flag on. */
    return *text ? parse_bool(text, NULL) : 1;
}

int glue_parse_value(const struct sched_param *param, const char *text,
                     union param_value *value)
{
    const char *end;

    switch ( param->type )
    {
    case PARAM_STRING:
        value->string = keep_string(text);
        return value->string ? 0 : -ENOMEM;

    case PARAM_BOOLEAN:
        value->number = parse_flag(param, text);
        if ( value->number < 0 )
            return refuse("%s=%s is neither %s nor %s", param->name, text,
                          param->words[0] ?: "0", param->words[1] ?: "1");
        return 0;

    default:
        value->number = simple_strtol(text, &end, 0);
        /* More digits than these could have overflowed. */
        if ( end == text || *end || !isxdigit(end[-1]) || end - text > 17 )
            return refuse("%s=%s is not an integer", param->name, text);
        return glue_check_range(param, value->number);
    }
}

/* Steps over prefix and the number after it.  -1 if they are not there. */
static long take_number(const char **s, const char *prefix)
{
    size_t length = strlen(prefix);

    if ( strncmp(*s, prefix, length) || !isdigit((*s)[length]) )
        return -1;

    return min(simple_strtoul(*s + length, s, 10), UINT_MAX + 0UL);
}

/* The fast pCPUs. */

static int parse_cpus(const char *text, cpumask_t *cpus)
{
    const char *s = text;

    cpumask_clear(cpus);
    while ( *s )
    {
        long first = take_number(&s, s == text ? "" : ",");
        long last = *s == '-' ? take_number(&s, "-") : first;

        if ( first < 0 || last < first )
            return refuse(FAST_PARAM "=%s is not a list such as 0-1,4", text);
        if ( last >= nr_cpu_ids )
            return refuse(FAST_PARAM "=%s names CPU%ld, but the last is CPU%u",
                          text, last, nr_cpu_ids - 1);

        while ( first <= last )
            __cpumask_set_cpu(first++, cpus);
    }

    return 0;
}

static int cf_check set_fast_cpus(const char *text)
{
    /* Too large for the stack, and guarded by glue_lock. */
    static cpumask_t cpus;
    struct glue_pool *pool;
    int rc = parse_cpus(text, &cpus);

    if ( rc )
        return rc;

    cpumask_copy(&glue_fast_cpus, &cpus);
    list_for_each_entry ( pool, &glue_pools, elem )
    {
        unsigned long flags = glue_lock_pool(pool);

        glue_update_fast(pool, false);
        glue_unlock_pool(pool, flags);
    }

    return 0;
}

/* The rules. */

static int refuse_name(const char *name, const char *owner,
                       const struct sched_param *const *list)
{
    printk(XENLOG_ERR GLUE "%s has no setting '%s'.  It has:", owner, name);
    if ( !list || !*list )
        printk(" none");
    for ( ; list && *list; list++ )
        printk(" %s", (*list)->name);
    printk("\n");

    return -EINVAL;
}

/* Cuts the text up. */
static int parse_rule(char *text, struct glue_rule *rule)
{
    const struct sched_param *const *list = port_scheduler->domain_params;
    const char *s = text, *owner = "a domain";
    char *equals = strchr(text, '=');

    rule->scope = *s == 'p' ? SCOPE_POOL : SCOPE_DOMAIN;
    rule->id = take_number(&s, rule->scope == SCOPE_POOL ? "pool" : "d");
    rule->vcpu_id = rule->scope == SCOPE_POOL ? -1 : take_number(&s, "v");
    if ( rule->id < 0 || *s++ != ':' || !equals || !equals[1] )
        return refuse(SET_PARAM ": '%s' is none of dN:NAME=VALUE, "
                      "dNvM:NAME=VALUE and poolN:NAME=VALUE", text);
    *equals = '\0';

    if ( rule->scope == SCOPE_POOL )
    {
        list = port_scheduler->pool_params;
        owner = "a pool";
    }
    else if ( rule->vcpu_id >= 0 ||
              (port_param_index(list, s) < 0 &&
               port_param_index(port_scheduler->vcpu_params, s) >= 0) )
    {
        rule->scope = SCOPE_VCPU;
        list = port_scheduler->vcpu_params;
        owner = "a vCPU";
    }

    rule->index = port_param_index(list, s);
    if ( rule->index < 0 )
        return refuse_name(s, owner, list);

    return glue_parse_value(list[rule->index], equals + 1, &rule->value);
}

static int parse_rules(const char *text, struct glue_rules *rules)
{
    /* Guarded by glue_lock. */
    static char copy[sizeof(set_text)];
    char *rest = copy;
    unsigned int most = 1;
    int rc = 0;

    for ( const char *c = text; *c; c++ )
        most += *c == ',';
    rules->rule = xmalloc_array(struct glue_rule, most);
    if ( !rules->rule )
        return -ENOMEM;

    safe_strcpy(copy, text);
    while ( rest && *rest )
        rc = parse_rule(strsep(&rest, ","), &rules->rule[rules->count++]) ?: rc;

    return rc;
}

static int apply_rules(const struct glue_rules *rules)
{
    struct glue_pool *pool;
    int rc = 0;

    list_for_each_entry ( pool, &glue_pools, elem )
    {
        unsigned long flags = glue_lock_pool(pool);

        rc = glue_set_pool(pool, rules) ?: rc;
        for_each_shadow_domain ( pool, d )
            rc = glue_set_domain(glue_dom(d), rules) ?: rc;
        glue_unlock_pool(pool, flags);
    }

    return rc;
}

static int cf_check set_rules(const char *text)
{
    struct glue_rules rules = {};
    int rc = parse_rules(text, &rules) ?: apply_rules(&rules);

    if ( !rc )
        SWAP(rules, glue_rules);
    xfree(rules.rule);

    return rc;
}

int __init glue_read_boot_rules(void)
{
    int rc;

    if ( too_long )
        return refuse("%s is longer than the %d characters that Xen reads",
                      too_long, MAX_PARAM_SIZE - 2);

    rc = set_fast_cpus(fast_text);

    return set_rules(set_text) ?: rc;
}

/* The parameters.  The command line comes too early to do more than keep it. */

static int take_param(const char *name, const char *text,
                      int (*set)(const char *text))
{
    int rc;

    if ( system_state < SYS_STATE_active )
    {
        if ( strlen(name) + strlen("=") + strlen(text) >= MAX_PARAM_SIZE - 1 )
            too_long = name;
        return 0;
    }

    rcu_read_lock(&sched_res_rculock);
    spin_lock(&glue_lock);
    rc = set(text);
    spin_unlock(&glue_lock);
    rcu_read_unlock(&sched_res_rculock);

    return rc;
}

#ifdef CONFIG_HYPFS
static void cf_check show_fast(struct param_hypfs *par)
{
    custom_runtime_set_var(par, fast_text);
}

static void cf_check show_set(struct param_hypfs *par)
{
    custom_runtime_set_var(par, set_text);
}
#endif

static int cf_check parse_fast(const char *s);
static int cf_check parse_set(const char *s);
custom_runtime_param(FAST_PARAM, parse_fast, show_fast);
custom_runtime_param(SET_PARAM, parse_set, show_set);

static int cf_check parse_fast(const char *s)
{
    int rc = take_param(FAST_PARAM, s, set_fast_cpus);

    if ( rc )
        return rc;

    safe_strcpy(fast_text, s);
    custom_runtime_set_var(param_2_parfs(parse_fast), fast_text);

    return 0;
}

static int cf_check parse_set(const char *s)
{
    int rc = take_param(SET_PARAM, s, set_rules);

    if ( rc )
        return rc;

    if ( system_state >= SYS_STATE_active )
        set_text[0] = '\0';
    if ( (set_text[0] && safe_strcat(set_text, ",")) ||
         safe_strcat(set_text, s) )
        too_long = SET_PARAM;
    custom_runtime_set_var(param_2_parfs(parse_set), set_text);

    return 0;
}
