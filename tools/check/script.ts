// Writes a plan out as a scenario that needs no other file. It keeps just enough of the host in
// mind to write only commands that will be accepted.

import { random } from "../../hw/random";
import type { boot_values } from "../../xen/include/params";
import type { loaded_scheduler } from "../../xen/include/sched_if";
import { format_cpulist } from "../../xen/lib/cpulist";
import { setting_command } from "../commands/sched_settings";
import { guest_settings } from "../config/settings";
import { quote_word } from "../libxlu/words";
import { key_of } from "../loader/declarations";
import { load_scheduler } from "../loader/schedulers";
import { run_line } from "./edits";
import type { action, plan, step_plan } from "./plan";
import { draw_values, host_words, pick, pick_some } from "./words";

/** Long enough for starvation and waste to show, and for shares to settle. */
const LAST_RUN = "run 2s";
const PINNED_BUSY_RUN = "run 4s";
const LAST_BUSY_RUN = "run 10s";
const MAX_POOLS = 3;

/** The scheduler to check: its name or absolute path, and boot parameters for every scenario. */
export interface subject {
  sched: string;
  params: string[];
}

interface pool {
  name: string;
  /** As `sched=` names it. */
  source: string;
  sched: loaded_scheduler;
  cpus: number[];
}

interface guest {
  name: string;
  max_vcpus: number;
  pool: pool;
  paused: boolean;
  pinned: boolean;
  capped: boolean;
}

class script implements Record<action, (step: step_plan) => void> {
  readonly lines: string[] = [];
  private readonly all_cpus: number[];
  private readonly pools: pool[];
  private readonly guests: guest[] = [];
  private readonly free_cpus: number[] = [];
  private readonly rng: random | null;
  private names = 0;
  private governors_changed = false;

  constructor(
    private readonly plan: plan,
    { sched, params }: subject,
    table: loaded_scheduler,
  ) {
    const { words, cpus } = host_words(plan);
    const drawn = Object.entries(plan.boot_params)
      .filter(([name, value]) => value !== null && table.boot_params?.some((p) => p.name === name))
      .map(([name, value]) => `${name}=${value}`);
    this.rng = plan.settings_seed === 0 ? null : new random(plan.settings_seed);
    this.all_cpus = cpus;
    this.pools = [{ name: "Pool-0", source: sched, sched: table, cpus: [...cpus] }];
    this.write("boot", "/dev/null", ...words, `sched=${sched}`, ...drawn, ...params);
  }

  write(...words: (string | number)[]): void {
    this.lines.push(words.map((word) => quote_word(String(word))).join(" "));
  }

  create({ guest: wanted }: Pick<step_plan, "guest">): void {
    const { vcpus, spare_vcpus, hard, soft } = wanted;
    const pool = pick(this.pools, wanted.pool ?? 0);
    const [name, max_vcpus, paused] = [
      `g${++this.names}`,
      vcpus + (spare_vcpus ?? 0),
      !!wanted.paused,
    ];
    const guest = { name, max_vcpus, pool, paused, pinned: hard !== null, capped: false };
    const in_file = (pool.sched.domain_params ?? []).filter((param) => key_of(param) !== null);
    const settings = draw_values(in_file, wanted.params, this.rng, max_vcpus);
    const texts = Object.entries(guest_settings(settings));
    guest.capped = !!settings.cap;
    this.guests.push(guest);

    const workloads = wanted.programs.map(({ workload, vcpu }) =>
      [this.plan.busy ? "busy" : workload, vcpu === null ? "" : `,vcpu=${vcpu % vcpus}`].join(""),
    );
    const keys = {
      name,
      vcpus,
      maxvcpus: spare_vcpus && max_vcpus,
      pool: pool === this.pools[0] ? null : pool.name,
      cpus: hard && format_cpulist(pick_some(pool.cpus, hard)),
      cpus_soft: soft && format_cpulist(pick_some(pool.cpus, soft)),
      ...Object.fromEntries(texts.map(([key, it]) => [key, /^\d+$/.test(`${it}`) ? +it : it])),
      workload: workloads.join() === "busy" ? null : workloads,
    };
    const given = Object.entries(keys).filter(([, value]) => value !== null);
    const words = given.map(([key, value]) => `${key}=${JSON.stringify(value)}`);
    this.write("create", ...(paused ? ["-p"] : []), "/dev/null", ...words);
    this.adjust_vcpus(guest, "all");
  }

  destroy({ who }: step_plan): void {
    if (this.guests.length === 1) return;
    this.write("destroy", this.guests.splice(who % this.guests.length, 1)[0].name);
  }

  pause_or_unpause({ who, which }: step_plan): void {
    const paused = which % 4 > 0 ? this.guests.find((it) => it.paused) : undefined;
    const guest = paused ?? pick(this.guests, who);
    this.write(guest.paused ? "unpause" : "pause", guest.name);
    guest.paused = !guest.paused;
  }

  /** One mask in three also names a pCPU that may be outside the pool. */
  pin({ who, which, cpus }: step_plan): void {
    const guest = pick(this.guests, who);
    const stray = which % 3 === 2 ? [pick(this.all_cpus, who)] : [];
    const hard = pick_some(this.all_cpus, [...pick_some(guest.pool.cpus, cpus), ...stray]);
    const vcpu = pick(["all", ...new Array(guest.max_vcpus).keys()], which);
    this.write("vcpu-pin", guest.name, vcpu, format_cpulist(hard));
    guest.pinned = true;
  }

  pin_soft({ who, cpus }: step_plan): void {
    const soft = format_cpulist(pick_some(this.all_cpus, cpus));
    this.write("vcpu-pin", pick(this.guests, who).name, "all", "-", soft);
  }

  unpin({ who }: Pick<step_plan, "who">): void {
    const guest = pick(this.guests, who);
    if (guest.pinned) this.write("vcpu-pin", guest.name, "all", "all");
    guest.pinned = false;
  }

  vcpu_set({ who, which }: step_plan): void {
    const { name, max_vcpus } = pick(this.guests, who);
    if (max_vcpus > 1) this.write("vcpu-set", "--ignore-host", name, 1 + (which % max_vcpus));
  }

  set_domain({ who, which, guest: wanted }: step_plan): void {
    const guest = pick(this.guests, who);
    const declared = guest.pool.sched.domain_params ?? [];
    this.adjust(guest, draw_values(declared, wanted.params, this.rng, guest.max_vcpus));
    this.adjust_vcpus(guest, String(which % guest.max_vcpus));
  }

  set_pool({ who, which }: step_plan): void {
    const pool = pick(this.pools, who);
    const values = {
      tslice_ms: pick([10, 30, 5, 45], which),
      ratelimit_us: pick([0, 500, 1000], which),
      migration_delay_us: pick([0, 0, 0, 200, 1000], which),
    };
    this.set(pool, ["-p", pool.name], draw_values(pool.sched.pool_params ?? [], values, this.rng));

    // Some promises apply only where all of a pool's vCPUs agree on a flag.
    const flags = (pool.sched.vcpu_params ?? []).filter((it) => typeof it.initial === "boolean");
    const flipped = Object.fromEntries(flags.map(({ name, initial }) => [name, !initial]));
    for (const { name } of this.guests.filter((it) => it.pool === pool)) {
      this.set(pool, ["-d", name, "-v", "all"], flipped);
    }
  }

  /** One pool in three is Credit's, so that domains and pCPUs also pass between schedulers. */
  create_pool({ which, cpus: indexes }: step_plan): void {
    const first = this.pools[0];
    if (first.cpus.length === 1 || this.pools.length === MAX_POOLS) return;
    const cpus = pick_some(
      first.cpus.filter((cpu) => cpu !== 0),
      indexes,
    );
    const [name, is_credit] = [`p${++this.names}`, which % 3 === 2];
    first.cpus = first.cpus.filter((cpu) => !cpus.includes(cpu));
    const credit = { source: "credit", sched: load_scheduler("credit") };
    this.pools.push({ ...(is_credit ? credit : first), name, cpus });

    this.write("cpupool-cpu-remove", first.name, format_cpulist(cpus));
    const keys = [`name="${name}"`, `cpus="${format_cpulist(cpus)}"`];
    this.write("cpupool-create", ...keys, ...(is_credit ? ['sched="credit"'] : []));
  }

  destroy_pool({ who }: step_plan): void {
    if (this.pools.length === 1) return;
    const [pool] = this.pools.splice(1 + (who % (this.pools.length - 1)), 1);
    for (const guest of this.guests) if (guest.pool === pool) this.migrate(guest, this.pools[0]);
    this.free_cpus.push(...pool.cpus);
    this.write("cpupool-destroy", pool.name);
  }

  move_domain({ who, which }: step_plan): void {
    const guest = pick(this.guests, who);
    const others = this.pools.filter((pool) => pool !== guest.pool);
    if (others.length > 0) this.migrate(guest, pick(others, which));
  }

  /** A free pCPU joins the pool. If there is none, one leaves it. */
  move_cpu({ who, which }: step_plan): void {
    const pool = pick(this.pools, who);
    const free = this.free_cpus.pop();
    if (free !== undefined) {
      pool.cpus.push(free);
      return this.write("cpupool-cpu-add", pool.name, free);
    }
    if (pool.cpus.length === 1) return;
    const cpu = pick(
      pool.cpus.filter((id) => id !== 0),
      which,
    );
    pool.cpus = pool.cpus.filter((id) => id !== cpu);
    this.free_cpus.push(cpu);
    this.write("cpupool-cpu-remove", pool.name, cpu);
  }

  set_speed({ who, which }: step_plan): void {
    const cpu = pick(this.all_cpus, who);
    if (this.governors_changed) this.write("xenpm", "set-scaling-governor", cpu, "userspace");
    this.write("xenpm", "set-scaling-speed", cpu, pick([2000, 1000, 500, 1800], which) * 1000);
  }

  set_governor({ who, which }: step_plan): void {
    const governor = pick(["performance", "ondemand", "powersave"], which);
    this.write("xenpm", "set-scaling-governor", pick(this.all_cpus, who), governor);
    this.governors_changed = true;
  }

  finish(): void {
    const is_hemmed_in = this.guests.some((it) => it.pinned || it.capped);
    if (this.plan.busy && is_hemmed_in) this.lines.push(PINNED_BUSY_RUN);
    for (const [who, guest] of this.plan.busy ? this.guests.entries() : []) {
      this.unpin({ who });
      if (guest.capped) this.adjust(guest, { cap: 0 });
    }
    this.lines.push(this.plan.busy ? LAST_BUSY_RUN : LAST_RUN);
  }

  private set(pool: pool, target: string[], settings: boot_values): void {
    if (Object.keys(settings).length > 0)
      this.write(...setting_command(pool.source, target, settings));
  }

  private adjust_vcpus({ name, pool }: guest, vcpu: string): void {
    this.set(
      pool,
      ["-d", name, "-v", vcpu],
      draw_values(pool.sched.vcpu_params ?? [], {}, this.rng),
    );
  }

  private adjust(guest: guest, settings: boot_values): void {
    this.set(guest.pool, ["-d", guest.name], settings);
    if (settings.cap !== undefined) guest.capped = settings.cap !== 0;
  }

  private migrate(guest: guest, pool: pool): void {
    Object.assign(guest, { pool, pinned: false, capped: false });
    this.write("cpupool-migrate", guest.name, pool.name);
  }
}

export function write_script(plan: plan, subject: subject): string[] {
  const text = new script(plan, subject, load_scheduler(subject.sched));
  for (const guest of plan.guests) text.create({ guest });
  for (const step of plan.steps) {
    if (step.after_us > 0) text.lines.push(run_line(1000 * step.after_us));
    text[step.action](step);
  }
  text.finish();
  return text.lines;
}
