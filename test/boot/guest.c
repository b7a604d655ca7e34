/*
 * A guest that measures its own share of the pCPUs, on Arm64 or as x86 PV.
 *
 * Each vCPU is busy, or, if it has a bit in SLEEPERS, runs for 1 ms and sleeps
 * for 4.  After a second it counts, for WINDOW_MS, how long Xen says that it
 * runs, and how much of that on pCPU 0.  Then it prints one line, and goes on:
 *
 *   share GUEST VCPU WINDOW_NS RUN_NS PCPU0_NS
 *
 * Compile it with GUEST, VCPUS, SLEEPERS and WINDOW_MS defined.  It runs only
 * under QEMU with -icount, whose clocks it knows.
 */

#define MS 1000000L
#define STACK_SIZE 4096

#define HYPERCALL_console_io 18
#define HYPERCALL_vcpu_op 24
#define HYPERCALL_sched_op 29
#define VCPUOP_initialise 0
#define VCPUOP_up 1
#define VCPUOP_register_runstate_memory_area 5
#define SCHEDOP_poll 3

#define QUOTE_(text) #text
#define QUOTE(text) QUOTE_(text)

/* Xen renews this whenever it switches the vCPU in. */
struct runstate {
    int state;
    long entry_time;
    long running, runnable, blocked, offline;
};

/* This aligns all the data.  QEMU is slow to write to a page that has code. */
char stacks[VCPUS][STACK_SIZE] __attribute__((aligned(4096)));

void vcpu_main(long id);

#ifdef __aarch64__

/* The header of a kernel image, then each vCPU's start, with its id in x0. */
asm(".section .head, \"ax\"\n"
    ".globl start\n"
    "start: mov x0, #0\n"
    "b start_vcpu\n"
    ".quad 0, 0x100000, 0, 0, 0, 0\n"
    ".ascii \"ARM\\x64\"\n"
    ".long 0\n"
    "start_vcpu: ldr x1, =stacks + " QUOTE(STACK_SIZE) "\n"
    "mov x2, #" QUOTE(STACK_SIZE) "\n"
    "madd x1, x0, x2, x1\n"
    "mov sp, x1\n"
    "b vcpu_main\n"
    ".text");

#define CALL(instruction, nr, a, b, c, d) ({                                  \
    register long x16 asm("x16") = (nr);                                      \
    register long x0 asm("x0") = (long)(a), x1 asm("x1") = (long)(b);         \
    register long x2 asm("x2") = (long)(c), x3 asm("x3") = (long)(d);         \
    asm volatile(instruction                                                  \
                 : "+r"(x16), "+r"(x0), "+r"(x1), "+r"(x2), "+r"(x3)          \
                 : : "x4", "memory");                                         \
})

static void hypercall(long nr, long a, long b, const void *c)
{
    CALL("hvc #0xea1", nr, a, b, c, 0);
}

static void bring_up(long id)
{
    extern char start_vcpu[];
    const long psci_cpu_on = 0xc4000003;

    CALL("hvc #0", 0, psci_cpu_on, id, start_vcpu, id);
}

/* By semihosting, straight to QEMU: Xen's console is not for this guest. */
static void print(const char *line, long length)
{
    const long sys_write0 = 4;

    CALL("hlt #0xf000", 0, sys_write0, line, 0, 0);
}

static long clock_ns(void)
{
    long ticks, hz;

    asm volatile("mrs %0, cntvct_el0; mrs %1, cntfrq_el0"
                 : "=r"(ticks), "=r"(hz));

    return ticks * (1000 * MS / hz);
}

/* In the real GIC's first target register, each pCPU reads its own bit. */
static int on_pcpu0(void)
{
    return *(volatile unsigned int *)(GIC_ADDRESS + 0x800) & 1;
}

#define RELAX "yield"

#else

/* The notes that say where a PV kernel lies and starts. */
#define NOTE(type, size, value) \
    ".long 4, " #size ", " #type "\n.asciz \"Xen\"\n" value "\n"

asm(".section .note.Xen, \"a\", @note\n"
    NOTE(1, 8, ".quad start")
    NOTE(3, 8, ".quad 0")
    NOTE(5, 8, ".asciz \"xen-3.0\"")
    NOTE(8, 8, ".asciz \"generic\"")
    ".text\n"
    ".globl start\n"
    "start: xor %edi, %edi\n"
    "lea stacks + " QUOTE(STACK_SIZE) "(%rip), %rsp\n"
    "call vcpu_main");

static void hypercall(long nr, long a, long b, const void *c)
{
    asm volatile("syscall" : "+a"(nr), "+D"(a), "+S"(b), "+d"(c)
                 : : "rcx", "r8", "r10", "r11", "memory");
}

static void bring_up(long id)
{
    /* Xen's vcpu_guest_context, in words, and the places that matter here. */
    enum { FLAGS = 64, RDI = 79, RIP = 81, CS, RFLAGS, RSP, SS, CR3 = 626 };
    static long context[646];

    context[FLAGS] = 4; /* In the kernel */
    context[RDI] = id;
    context[RIP] = (long)vcpu_main;
    context[CS] = 0xe033;
    context[RSP] = (long)stacks[id] + STACK_SIZE - 8;
    context[SS] = 0xe02b;
    asm("mov %%cr3, %0" : "=r"(context[CR3]));

    hypercall(HYPERCALL_vcpu_op, VCPUOP_initialise, id, context);
    hypercall(HYPERCALL_vcpu_op, VCPUOP_up, id, 0);
}

static void print(const char *line, long length)
{
    hypercall(HYPERCALL_console_io, 0, length, line);
}

static long clock_ns(void)
{
    return __builtin_ia32_rdtsc();
}

/* CPUID reaches the pCPU, and tells its APIC id. */
static int on_pcpu0(void)
{
    unsigned int eax = 1, ebx;

    asm volatile("cpuid" : "+a"(eax), "=b"(ebx) : : "ecx", "edx");

    return ebx >> 24 == 0;
}

#define RELAX "pause"

#endif

struct meter {
    volatile struct runstate runstate;
    /* Xen's time, less the guest's clock. */
    long offset;
    /* At the last look: Xen's time, the time run, since when, and where. */
    long now, run, entry_time;
    int was_on_pcpu0;
    long pcpu0_run;
};

static void look(struct meter *m)
{
    long entry_time, run;
    int is_on_pcpu0 = m->was_on_pcpu0;

    /* Time is a count of instructions, and these cost QEMU nothing. */
    for ( int i = 0; i < 8; i++ )
        asm volatile(".rept 250; nop; .endr");
    /* It runs one pCPU at a time, and this makes it go on to the next. */
    asm volatile(RELAX);

    do {
        entry_time = m->runstate.entry_time;
        m->now = clock_ns() + m->offset;
        run = m->runstate.running + m->now - entry_time;
        if ( entry_time != m->entry_time )
            is_on_pcpu0 = on_pcpu0();
    } while ( entry_time != m->runstate.entry_time );

    if ( m->was_on_pcpu0 )
        m->pcpu0_run += run - m->run;
    m->run = run;
    m->entry_time = entry_time;
    m->was_on_pcpu0 = is_on_pcpu0;
}

static void sleep_until(long time)
{
    struct { long ports, nr_ports, timeout; } poll = { 0, 0, time };

    hypercall(HYPERCALL_sched_op, SCHEDOP_poll, (long)&poll, 0);
}

static void work_until(struct meter *m, long id, long time)
{
    /* The millisecond includes what Xen takes to switch the vCPU. */
    for ( long goal = m->run + MS; m->now < time; goal += MS )
    {
        while ( m->run < goal )
            look(m);

        if ( SLEEPERS >> id & 1 )
        {
            sleep_until(m->now + 4 * MS);
            look(m);
        }
    }
}

static char *put_number(char *at, long n)
{
    if ( n >= 10 )
        at = put_number(at, n / 10);
    else
        *at++ = ' ';
    *at++ = '0' + n % 10;

    return at;
}

static void report(long id, long window, long run, long pcpu0_run)
{
    const long numbers[] = { GUEST, id, window, run, pcpu0_run };
    char line[128], *at = line;

    for ( const char *word = "share"; *word; )
        *at++ = *word++;
    for ( int i = 0; i < 5; i++ )
        at = put_number(at, numbers[i]);
    *at++ = '\n';
    *at = '\0';
    print(line, at - line);
}

void vcpu_main(long id)
{
    static struct meter meters[VCPUS];
    struct meter *m = &meters[id];
    volatile struct runstate *area = &m->runstate;
    long start, run, pcpu0_run;

    hypercall(HYPERCALL_vcpu_op, VCPUOP_register_runstate_memory_area, id,
              &area);

    /* Just after a sleep, it is about the time at which we were switched in. */
    m->offset = area->entry_time - clock_ns();
    for ( long entry_time = area->entry_time; entry_time == area->entry_time; )
        sleep_until(clock_ns() + m->offset + 20 * MS);
    m->offset = area->entry_time - clock_ns();

    for ( long other = 1; id == 0 && other < VCPUS; other++ )
        bring_up(other);

    look(m);
    work_until(m, id, m->now + 1000 * MS);
    start = m->now;
    run = m->run;
    pcpu0_run = m->pcpu0_run;

    work_until(m, id, start + WINDOW_MS * MS);
    report(id, m->now - start, m->run - run, m->pcpu0_run - pcpu0_run);
    work_until(m, id, __LONG_MAX__);
}
