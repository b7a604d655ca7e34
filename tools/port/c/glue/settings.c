/*
 * The settings of domains, vCPUs and pools.  As in the simulator, they are
 * stored first, and taken back if the scheduler refuses them.
 *
 * They come as rules: from rules.c, or made here of what `xl sched-credit` asks
 * for.
 */

#include "glue.h"

#define DEFAULT_WEIGHT 256
/* In a request, these two mean "as it is". */
#define KEEP_WEIGHT 0
#define KEEP_CAP 0xffff

/* What has settings. */
struct owner {
    struct glue_pool *pool;
    /* Both NULL for the pool itself, and the second for a domain. */
    struct sim_domain *d;
    struct sim_vcpu *v;
    enum glue_scope scope;
    struct boot_values settings;
};

static struct owner pool_owner(struct glue_pool *pool)
{
    return (struct owner){
        pool, NULL, NULL, SCOPE_POOL,
        { port_scheduler->pool_params, pool->shadow.param_values },
    };
}

static struct owner domain_owner(struct glue_dom *gd)
{
    return (struct owner){
        gd->pool, &gd->shadow, NULL, SCOPE_DOMAIN,
        { port_scheduler->domain_params, gd->shadow.param_values },
    };
}

static struct owner vcpu_owner(struct glue_dom *gd, struct sim_vcpu *v)
{
    return (struct owner){
        gd->pool, &gd->shadow, v, SCOPE_VCPU,
        { port_scheduler->vcpu_params, v->param_values },
    };
}

static unsigned int nr_params(const struct sched_param *const *list)
{
    unsigned int count = 0;

    for_each_param ( i, list )
        count++;

    return count;
}

/* The second half is for the old values, while new ones are tried. */
union param_value *glue_new_values(const struct sched_param *const *list)
{
    union param_value *values =
        xmalloc_array(union param_value, 2 * nr_params(list) + 1);

    if ( values )
        for_each_param ( i, list )
            values[i] = list[i]->initial;

    return values;
}

int glue_check_values(const struct boot_values *given, unsigned int nr_vcpus)
{
    for_each_param ( i, given->params )
    {
        const struct sched_param *param = given->params[i];
        long value = given->values[i].number;
        long least = param->min_with ? param->min_with(given) : value;

        if ( value < least )
            return refuse("%s=%ld is below %ld, given the other settings",
                          param->name, value, least);
        if ( param->max_per_vcpu && nr_vcpus &&
             value > param->max_per_vcpu * nr_vcpus )
            return refuse("%s=%ld is above %ld for each of %u vCPUs",
                          param->name, value, param->max_per_vcpu, nr_vcpus);
    }

    return 0;
}

/* The scheduler's two ops take structs, with a field for each setting. */

#define FIELD_IN(type, name)                                                   \
    if ( (i = port_param_index(o->settings.params, #name)) >= 0 )              \
        params.name = (type)o->settings.values[i].number;
#define FIELD_OUT(type, name)                                                  \
    if ( (i = port_param_index(o->settings.params, #name)) >= 0 )              \
        o->settings.values[i].number = (long)params.name;

static long adjust_domain(const struct owner *o, enum adjust_cmd cmd)
{
    struct domain_params params = { .weight = DEFAULT_WEIGHT };
    long rc;
    int i;

    DOMAIN_FIELDS(FIELD_IN)
    rc = CALL_OP(adjust, o->pool, o->d, cmd, &params);
    DOMAIN_FIELDS(FIELD_OUT)

    return rc;
}

static long adjust_pool(const struct owner *o, enum adjust_cmd cmd)
{
    struct pool_params params = {};
    long rc;
    int i;

    POOL_FIELDS(FIELD_IN)
    rc = CALL_OP(adjust_global, o->pool, cmd, &params);
    POOL_FIELDS(FIELD_OUT)

    return rc;
}

static long adjust(const struct owner *o, enum adjust_cmd cmd)
{
    if ( o->v )
        return cmd == ADJUST_PUTINFO ? CALL_OP(adjust_vcpu, o->pool, o->v) : 0;
    if ( o->d )
        return o->d->nr_vcpus ? adjust_domain(o, cmd) : 0;

    return adjust_pool(o, cmd);
}

/* Applying rules. */

static bool names(const struct glue_rule *rule, const struct owner *o)
{
    return rule->scope == o->scope &&
           rule->id == (o->d ? o->d->domain_id : o->pool->shadow.cpupool_id) &&
           (rule->vcpu_id < 0 || rule->vcpu_id == o->v->vcpu_id);
}

static int say_refused(const struct owner *o)
{
    if ( o->v )
        return refuse("the settings for d%ldv%ld are refused", o->d->domain_id,
                      o->v->vcpu_id);
    if ( o->d )
        return refuse("the settings for d%ld are refused", o->d->domain_id);

    return refuse("the settings for pool%ld are refused",
                  o->pool->shadow.cpupool_id);
}

/* All the rules for one owner count together, or none does. */
static int apply(struct owner o, const struct glue_rules *rules)
{
    unsigned int count = nr_params(o.settings.params);
    union param_value *values = o.settings.values;
    bool named = false;

    for ( unsigned int i = 0; i < rules->count; i++ )
    {
        if ( !names(&rules->rule[i], &o) )
            continue;

        if ( !named )
        {
            adjust(&o, ADJUST_GETINFO);
            memcpy(values + count, values, count * sizeof(*values));
        }
        named = true;
        values[rules->rule[i].index] = rules->rule[i].value;
    }

    if ( !named ||
         (!glue_check_values(&o.settings, o.d ? o.d->nr_vcpus : 0) &&
          !adjust(&o, ADJUST_PUTINFO)) )
        return 0;

    memcpy(values, values + count, count * sizeof(*values));

    return say_refused(&o);
}

int glue_set_pool(struct glue_pool *pool, const struct glue_rules *rules)
{
    return apply(pool_owner(pool), rules);
}

int glue_set_domain(struct glue_dom *gd, const struct glue_rules *rules)
{
    const struct sim_domain *d = &gd->shadow;
    int rc;

    for ( unsigned int i = 0; i < rules->count; i++ )
        if ( rules->rule[i].id == d->domain_id &&
             rules->rule[i].vcpu_id >= d->nr_vcpus )
            return refuse("d%ld has no vCPU %ld", d->domain_id,
                          rules->rule[i].vcpu_id);

    rc = apply(domain_owner(gd), rules);
    for ( long i = 0; i < d->nr_vcpus; i++ )
        rc = apply(vcpu_owner(gd, d->vcpus[i]), rules) ?: rc;

    return rc;
}

/* Credit's hypercalls. */

/* One of Credit's settings, which the scheduler need not have. */
struct credit_setting {
    const char *name;
    /* What it is to become, if wanted.  Afterwards, what it is. */
    long value;
    bool wanted;
    /* What it is without the scheduler.  libxl sets that too, unasked. */
    long otherwise;
};

static int put_credit_settings(struct owner o, struct credit_setting *settings,
                               unsigned int count)
{
    struct glue_rule rule[3];
    struct glue_rules rules = { rule };

    for ( const struct credit_setting *s = settings; s < settings + count; s++ )
    {
        int i = port_param_index(o.settings.params, s->name);

        if ( !s->wanted || (i < 0 && s->value == s->otherwise) )
            continue;
        if ( i < 0 )
            return refuse("this scheduler has no setting '%s'", s->name);
        if ( o.d && !o.d->nr_vcpus )
            return -EAGAIN;
        if ( glue_check_range(o.settings.params[i], s->value) )
            return -EINVAL;

        rule[rules.count++] = (struct glue_rule){
            .scope = o.scope,
            .id = o.d ? o.d->domain_id : o.pool->shadow.cpupool_id,
            .vcpu_id = -1,
            .index = i,
            .value.number = s->value,
        };
    }

    return apply(o, &rules);
}

static int exchange_credit_settings(struct owner o,
                                    struct credit_setting *settings,
                                    unsigned int count)
{
    unsigned long flags = glue_lock_pool(o.pool);
    int rc = put_credit_settings(o, settings, count);

    adjust(&o, ADJUST_GETINFO);
    for ( struct credit_setting *s = settings; s < settings + count; s++ )
    {
        int i = port_param_index(o.settings.params, s->name);

        s->value = i < 0 ? s->otherwise : o.settings.values[i].number;
    }
    glue_unlock_pool(o.pool, flags);

    return rc;
}

int cf_check glue_adjust(const struct scheduler *ops, struct domain *d,
                         struct xen_domctl_scheduler_op *op)
{
    struct xen_domctl_sched_credit *credit = &op->u.credit;
    bool put = op->cmd == XEN_DOMCTL_SCHEDOP_putinfo;
    struct credit_setting settings[] = {
        { "weight", credit->weight, put && credit->weight != KEEP_WEIGHT,
          DEFAULT_WEIGHT },
        { "cap", credit->cap, put && credit->cap != KEEP_CAP, 0 },
    };
    int rc;

    if ( !put && op->cmd != XEN_DOMCTL_SCHEDOP_getinfo )
        return -EINVAL;

    rc = exchange_credit_settings(domain_owner(d->sched_priv), settings,
                                  ARRAY_SIZE(settings));
    credit->weight = settings[0].value;
    credit->cap = settings[1].value;

    return rc;
}

#ifdef HAS_ADJUST_GLOBAL
int cf_check glue_adjust_global(const struct scheduler *ops,
                                struct xen_sysctl_scheduler_op *op)
{
    struct xen_sysctl_credit_schedule *credit = &op->u.sched_credit;
    bool put = op->cmd == XEN_SYSCTL_SCHEDOP_putinfo;
    /* libxl refuses a request with a slice of 0, or one below the limit. */
    struct credit_setting settings[] = {
        { "tslice_ms", credit->tslice_ms, put, XEN_SYSCTL_CSCHED_TSLICE_MAX },
        { "ratelimit_us", credit->ratelimit_us, put, 0 },
        { "migration_delay_us", credit->vcpu_migr_delay_us, put, 0 },
    };
    int rc = exchange_credit_settings(pool_owner(glue_start_pool(ops)),
                                      settings, ARRAY_SIZE(settings));

    credit->tslice_ms = settings[0].value;
    credit->ratelimit_us = settings[1].value;
    credit->vcpu_migr_delay_us = settings[2].value;

    return rc;
}
#endif
