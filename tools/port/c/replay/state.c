/* The hypervisor's structs, which the record keeps like the simulator's. */

#include "replay.h"

struct hypervisor xen;
struct object *objects;
long nr_objects;
cpumask_t pending;

static struct domain idle_domain;

static struct boot_param {
    struct boot_param *next;
    char *name;
    union param_value value;
} *boot_params;

enum field_type { NUMBER, FLAG, OBJECT, MASK };

#define FIELD(kind, type, name, field_type) \
    { kind, #name, field_type, offsetof(struct type, name) }
#define VCPU(name, type) FIELD(KIND_VCPU, vcpu, name, type)
#define PCPU(name, type) FIELD(KIND_PCPU, pcpu, name, type)
#define DOMAIN(name, type) FIELD(KIND_DOMAIN, domain, name, type)
#define POOL(name, type) FIELD(KIND_POOL, cpupool, name, type)

static const struct field {
    enum kind kind;
    const char *name;
    enum field_type type;
    size_t offset;
} fields[] = {
    VCPU(runstate, NUMBER),
    VCPU(runstate_entry_time, NUMBER),
    VCPU(runstate_time[0], NUMBER),
    VCPU(runstate_time[1], NUMBER),
    VCPU(runstate_time[2], NUMBER),
    VCPU(runstate_time[3], NUMBER),
    VCPU(state_entry_time, NUMBER),
    VCPU(is_running, FLAG),
    VCPU(pause_flags, NUMBER),
    VCPU(pause_count, NUMBER),
    VCPU(processor, OBJECT),
    VCPU(sched_priv, OBJECT),
    VCPU(soft_aff_effective, FLAG),
    VCPU(cpu_hard_affinity, MASK),
    VCPU(cpu_soft_affinity, MASK),
    PCPU(curr, OBJECT),
    PCPU(cpupool, OBJECT),
    PCPU(sched_priv, OBJECT),
    PCPU(last_tickle_cpu, NUMBER),
    PCPU(capacity, NUMBER),
    DOMAIN(pause_count, NUMBER),
    DOMAIN(controller_pause_count, NUMBER),
    DOMAIN(sched_priv, OBJECT),
    POOL(nr_soft_affine, NUMBER),
    POOL(cpu_valid, MASK),
    POOL(cpu_fast, MASK),
};

void add_object(long number, enum kind kind, void *it)
{
    if ( number >= nr_objects )
    {
        struct object *more = zeroed(2 * (number + 1) * sizeof(*more));

        if ( objects )
            memcpy(more, objects, nr_objects * sizeof(*more));
        free(objects);
        objects = more;
        nr_objects = 2 * (number + 1);
    }
    objects[number] = (struct object){ .kind = kind, .it = it };
}

union param_value host_boot_param(const struct sched_param *param)
{
    for ( struct boot_param *given = boot_params; given; given = given->next )
        if ( streq(given->name, param->name) )
            return given->value;

    return param->initial;
}

static void set_field(void)
{
    struct object *object = &objects[read_number()];
    const char *name = read_word();
    const struct field *field = fields;
    void *place;

    while ( field->kind != object->kind || !streq(field->name, name) )
        field++;
    place = (char *)object->it + field->offset;

    if ( field->type == NUMBER )
        *(long *)place = read_number();
    else if ( field->type == FLAG )
        *(bool *)place = read_number();
    else if ( field->type == OBJECT )
        *(void **)place = read_object();
    else
        read_mask(place);
}

/* The values that have been given.  The rest are the C's own defaults. */
static union param_value *read_values(const struct sched_param *const *list,
                                      bool is_pools)
{
    union param_value *values;
    size_t length = 0;

    while ( list && list[length] )
        length++;
    values = zeroed(length * sizeof(*values));
    for ( size_t i = 0; i < length; i++ )
        values[i] = is_pools ? host_boot_param(list[i]) : list[i]->initial;

    for ( long count = read_number(); count > 0; count-- )
    {
        int i = port_param_index(list, read_text());
        union param_value value = read_value();

        if ( i >= 0 )
            values[i] = value;
    }

    return values;
}

static void set_settings(void)
{
    struct object *object = &objects[read_number()];

    if ( object->kind == KIND_VCPU )
        ((struct vcpu *)object->it)->param_values =
            read_values(port_scheduler->vcpu_params, false);
    else if ( object->kind == KIND_DOMAIN )
        ((struct domain *)object->it)->param_values =
            read_values(port_scheduler->domain_params, false);
    else
        ((struct cpupool *)object->it)->param_values =
            read_values(port_scheduler->pool_params, true);
}

static void set_pending(void)
{
    read_mask(&pending);
}

static void set_audit(void)
{
    xen.audit = read_number();
}

static void add_host(void)
{
    port_init_hypervisor(&xen, read_number());
    xen.cpus = zeroed(xen.nr_cpu_ids * sizeof(*xen.cpus));
    xen.nr_nodes = read_number();
    xen.node_to_cpumask = zeroed(xen.nr_nodes * sizeof(cpumask_t));
    for ( long node = 0; node < xen.nr_nodes; node++ )
        read_mask(&xen.node_to_cpumask[node]);

    port_init_domain(&idle_domain, &xen, DOMID_IDLE);
    idle_domain.vcpus = zeroed(xen.nr_cpu_ids * sizeof(struct vcpu *));
}

static void add_boot_param(void)
{
    struct boot_param *given = zeroed(sizeof(*given));

    given->name = read_text();
    given->value = read_value();
    given->next = boot_params;
    boot_params = given;
}

static void add_pcpu(void)
{
    struct pcpu *cpu = zeroed(sizeof(*cpu));
    struct vcpu *idle = zeroed(sizeof(*idle));

    add_object(read_number(), KIND_PCPU, cpu);
    add_object(read_number(), KIND_VCPU, idle);
    port_init_pcpu(cpu, idle_domain.nr_vcpus, idle, &idle_domain);
    idle_domain.vcpus[idle_domain.nr_vcpus++] = idle;
    xen.cpus[cpu->id] = cpu;
    cpumask_set_cpu(cpu->id, &xen.cpu_online_map);

    cpu->core = read_number();
    cpu->socket = read_number();
    cpu->node = read_number();
    cpu->timer_skew = read_number();
    read_mask(&cpu->sibling_mask);
    read_mask(&cpu->socket_mask);
}

static void add_pool(void)
{
    struct cpupool *pool = zeroed(sizeof(*pool));

    add_object(read_number(), KIND_POOL, pool);
    port_init_cpupool(pool, &xen, read_number());
}

static void add_domain(void)
{
    struct domain *d = zeroed(sizeof(*d));

    add_object(read_number(), KIND_DOMAIN, d);
    port_init_domain(d, &xen, read_number());
}

static void add_vcpu(void)
{
    struct vcpu *v = zeroed(sizeof(*v));
    struct domain *d;
    struct vcpu **vcpus;

    add_object(read_number(), KIND_VCPU, v);
    d = read_object();
    port_init_vcpu(v, d, d->nr_vcpus, xen.cpus[0]);

    vcpus = zeroed((d->nr_vcpus + 1) * sizeof(*vcpus));
    for ( long i = 0; i < d->nr_vcpus; i++ )
        vcpus[i] = d->vcpus[i];
    vcpus[d->nr_vcpus++] = v;
    free(d->vcpus);
    d->vcpus = vcpus;
}

static void move_domain(void)
{
    struct domain *d = read_object();

    if ( d->cpupool )
        port_unlink_domain(d);
    d->cpupool = read_object();
    port_link_domain(d);
}

/* A domain or a vCPU has gone, so the sanitizer objects to any further use. */
static void drop(void)
{
    struct object *object = &objects[read_number()];

    if ( object->kind == KIND_DOMAIN )
        port_unlink_domain(object->it);
    free(object->it);
    *object = (struct object){ .kind = KIND_NONE };
}

bool change_state(const char *command)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } commands[] = {
        { "set", set_field },
        { "pending", set_pending },
        { "settings", set_settings },
        { "audit", set_audit },
        { "host", add_host },
        { "boot", add_boot_param },
        { "pcpu", add_pcpu },
        { "pool", add_pool },
        { "domain", add_domain },
        { "vcpu", add_vcpu },
        { "move", move_domain },
        { "drop", drop },
    };

    for ( long i = 0; i < ARRAY_SIZE(commands); i++ )
        if ( streq(command, commands[i].name) )
        {
            commands[i].run();
            return true;
        }

    return false;
}
