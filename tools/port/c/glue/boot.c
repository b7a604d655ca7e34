/*
 * The table that Xen sees, and the scheduler's boot parameters.
 *
 * libxl knows a fixed set of schedulers, by id.  So the scheduler that sched=
 * names takes Credit's, and `xl sched-credit` serves it.  One that is linked in
 * but not named takes an id of its own, and leaves Credit as it is.
 */

#include <xen/init.h>
#include <xen/param.h>

#include "glue.h"

/* Xen keeps its own copy of this to itself. */
static char __initdata opt_sched[10] = CONFIG_SCHED_DEFAULT;
string_param("sched", opt_sched);

/* Turns the scheduler's costly assertions on. */
bool __read_mostly glue_audit;
boolean_param("sched_" PORT_OPT_NAME "_audit", glue_audit);

/* The scheduler's parameters as they were given.  They are read later. */
struct given_param {
    const char *name;
    bool given;
    char text[MAX_PARAM_SIZE];
};

#define PARAM_INDEX(id, param_name) INDEX_##id,
#define PARAM_ENTRY(id, param_name) { .name = (param_name) },
#define PARAM_PARSER(id, param_name)                     \
    static int __init cf_check parse_##id(const char *s) \
    {                                                    \
        given_params[INDEX_##id].given = true;           \
        safe_strcpy(given_params[INDEX_##id].text, s);   \
        return 0;                                        \
    }                                                    \
    custom_param(param_name, parse_##id);

enum { PORT_BOOT_PARAMS(PARAM_INDEX) NR_BOOT_PARAMS };

static struct given_param __initdata given_params[] = {
    PORT_BOOT_PARAMS(PARAM_ENTRY)
    {}
};

PORT_BOOT_PARAMS(PARAM_PARSER)

static struct boot_values boot_values;

union param_value host_boot_param(const struct sched_param *param)
{
    int i = port_param_index(boot_values.params, param->name);

    return i < 0 ? param->initial : boot_values.values[i];
}

static int __init read_boot_params(void)
{
    const struct sched_param *const *list = port_scheduler->boot_params;
    int rc = 0;

    boot_values.params = list;
    boot_values.values = glue_new_values(list);
    if ( !boot_values.values )
        return -ENOMEM;

    for ( const struct given_param *p = given_params; p->name; p++ )
    {
        int i = port_param_index(list, p->name);

        if ( i < 0 )
            rc = refuse("%s is in port.h, but not in the table", p->name);
        else if ( p->given )
            rc = glue_parse_value(list[i], p->text,
                                  &boot_values.values[i]) ?: rc;
    }

    return glue_read_boot_rules() ?: rc ?: glue_check_values(&boot_values, 0);
}

static bool __init is_selected(void)
{
    return !strcmp(opt_sched, PORT_OPT_NAME);
}

/* Far from Xen's ids, and most unlikely to be that of another port. */
static unsigned int __init private_id(void)
{
    unsigned int hash = 0;

    for ( const char *c = PORT_OPT_NAME; *c; c++ )
        hash = 31 * hash + *c;

    return 0x100 + hash % 0x1000000;
}

static struct scheduler sched_glue_def;

static int __init cf_check glue_global_init(void)
{
    int rc = read_boot_params();

    if ( is_selected() )
        glue_stop_boot_if(rc);

    sched_glue_def.name = port_scheduler->name;
    sched_glue_def.sched_id =
        is_selected() ? XEN_SCHEDULER_CREDIT : private_id();

    return rc;
}

static struct scheduler sched_glue_def = {
    .opt_name        = PORT_OPT_NAME,

    .global_init     = glue_global_init,
    .init            = glue_init,
    .deinit          = glue_deinit,

    .alloc_pdata     = glue_alloc_pdata,
    .switch_sched    = glue_switch_sched,
    .deinit_pdata    = glue_deinit_pdata,
    .free_pdata      = glue_free_pdata,
    .move_timers     = glue_move_timers,

    .alloc_domdata   = glue_alloc_domdata,
    .free_domdata    = glue_free_domdata,
    .alloc_udata     = glue_alloc_udata,
    .free_udata      = glue_free_udata,
    .insert_unit     = glue_insert_unit,
    .remove_unit     = glue_remove_unit,

    .wake            = glue_wake,
    .sleep           = glue_sleep,
    .yield           = glue_yield,
    .do_schedule     = glue_do_schedule,
    .context_saved   = glue_context_saved,
    .pick_resource   = glue_pick_resource,
    .migrate         = glue_migrate,

    .adjust_affinity = glue_adjust_affinity,
    .adjust          = glue_adjust,
#ifdef HAS_ADJUST_GLOBAL
    .adjust_global   = glue_adjust_global,
#endif
    .dump_settings   = glue_dump_settings,
    .dump_cpu_state  = glue_dump_cpu_state,
};

REGISTER_SCHEDULER(sched_glue_def);

/* A pool takes the first scheduler in link order with the id it asks for. */
static int __init cf_check check_link_order(void)
{
    struct scheduler *first;

    if ( !is_selected() )
        return 0;

    first = scheduler_alloc(XEN_SCHEDULER_CREDIT);
    if ( IS_ERR(first) )
        return PTR_ERR(first);
    if ( first->init != glue_init )
        panic(GLUE "Xen's Credit would run instead.  In common/sched/Makefile, "
              "put this scheduler's line above Credit's\n");
    scheduler_free(first);

    return 0;
}
__initcall(check_link_order);
