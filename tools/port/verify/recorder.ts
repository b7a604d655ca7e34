// Records each outermost call into a scheduler, with its answer, for c/replay/ to make again.

import { cpumask_to_ids, type cpumask_t } from "../../../xen/include/cpumask";
import type { boot_values } from "../../../xen/include/params";
import {
  type cpupool,
  domain,
  type hypervisor,
  pcpu,
  vcpu,
  vcpu_name,
} from "../../../xen/include/sched";
import type { sched_ops } from "../../../xen/include/sched_if";
import type { s_time_t, timer } from "../../../xen/include/time";
import { mask_words, mirror, text_words, value_words } from "./mirror";

/** Costly assertions are on for so many calls of a scenario. */
const AUDITED_CALLS = 2000;

interface recorded_call {
  /** The name of the op, or of the timer's handler. */
  op: string;
  args: readonly unknown[];
  time: s_time_t;
  cpu: number;
  /** A line for each thing that it did. */
  answer: string;
}

interface known_timer {
  it: timer;
  armed: boolean;
  expires: s_time_t;
  cpu: number;
}

/** As the replay spells it. Null for what it leaves out. */
export function spell_argument(it: unknown): string | null {
  if (it instanceof vcpu) return vcpu_name(it);
  if (it instanceof pcpu) return `cpu${it.id}`;
  if (it instanceof domain) return `d${it.domain_id}`;
  if (Array.isArray(it)) return cpumask_to_ids(it).join();
  if (it === null) return "NULL";
  return typeof it === "object" ? null : String(it);
}

function settings_words(cmd: unknown, params: unknown): string {
  const entries = Object.entries(params as boot_values).map(
    ([name, it]) => `${text_words(name)} ${Number(typeof it === "string")} ${value_words(it)}`,
  );
  return [Number(cmd === "putinfo"), entries.length, ...entries].join(" ");
}

function describe_result(op: string, args: readonly unknown[], result: unknown): string[] {
  if (op === "do_schedule") {
    const { next_task, next_time } = args[0] as vcpu;
    const slice = next_time < 0 ? "without a limit" : `for ${next_time} ns`;
    return [`runs ${spell_argument(next_task)} ${slice}`];
  }
  if (op === "pick_cpu" || op === "adjust_vcpu") return [`answers ${spell_argument(result)}`];
  if (op !== "adjust" && op !== "adjust_global") return [];
  const values = Object.entries(args.at(-1) as boot_values).map(
    ([name, it]) => `with ${name}=${typeof it === "string" ? it : Number(it)}`,
  );
  return [`answers ${result}`, ...values];
}

/** Of one host, from its boot on. */
export class recorder {
  readonly calls: recorded_call[] = [];
  private readonly mirror: mirror;
  /** In the order of their `init_timer()`, which gives each its number in an answer. */
  private readonly timers: known_timer[] = [];
  /** How deep in ops the host is, and whether the outermost is the scheduler's. */
  private depth = 0;
  private is_recording = false;
  /** Of the present call: the replay's words for it, what it has done, and the log's length. */
  private words = "";
  private answer: string[] = [];
  private logged = 0;
  private data_id = 0;
  /** A vCPU's data lasts as long as its domain's: here, a dying domain stays in its pool's list. */
  private readonly releases: string[] = [];

  /** Pools of other schedulers than `opt_name` are passed over. */
  constructor(
    private readonly xen: hypervisor,
    private readonly opt_name: string,
  ) {
    this.mirror = new mirror(xen);
  }

  text(): string {
    return `${this.mirror.lines.join("\n")}\n`;
  }

  op_call(pool: cpupool, op: keyof sched_ops, args: readonly unknown[]): void {
    if (this.depth++ > 0 || pool.sched.opt_name !== this.opt_name) return;
    const pool_id = this.mirror.pool_id(pool);
    // This op has no trace point, and only prints, so it is called once more.
    if (this.calls.length === 0) {
      this.begin();
      this.words = `global_init ${pool_id}`;
      pool.sched.global_init(this.xen);
      this.end("global_init", [], []);
    }
    this.begin();
    this.words = `${op} ${pool_id} ${this.argument_words(op, args)}`;
  }

  op_return(pool: cpupool, op: keyof sched_ops, args: readonly unknown[], result: unknown): void {
    if (--this.depth > 0 || !this.is_recording) return;
    const { ids, lines } = this.mirror;
    this.end(op, args, describe_result(op, args, result));

    const is_data = result !== null && result !== undefined && !ids.has(result);
    if (op.startsWith("alloc_") && is_data) ids.set(result, this.data_id);
    const data = ids.get(op === "free_pdata" ? (args[0] as pcpu).sched_priv : args[0]);
    if (op === "deinit") this.releases.push(`release ${ids.get(pool)} 0`);
    else if (op.startsWith("free_") && data) this.releases.push(`release ${ids.get(pool)} ${data}`);
    if (/^(deinit|free_(p|dom)data)$/.test(op)) lines.push(...this.releases.splice(0));
  }

  /** For `with_taps()`. */
  hear(name: string, real: (...args: unknown[]) => unknown, args: unknown[]): unknown {
    if (!this.is_recording) return real(...args);
    if (name === "init_timer") return this.init_timer(real, args);
    const result = real(...args);
    const call = `${name}(${args.flatMap((it) => spell_argument(it) ?? []).join(", ")})`;
    if (typeof result === "number") this.mirror.lines.push(`reply ${text_words(call)} ${result}`);
    else this.remark(`calls ${call}`);
    return result;
  }

  private init_timer(real: (...args: unknown[]) => unknown, args: unknown[]): timer {
    const [handler, ...rest] = args as [(data: unknown) => void, unknown, pcpu];
    const serial = this.timers.length;
    const fire = (data: unknown): void => {
      this.timers[serial].armed = false;
      this.depth++;
      this.begin();
      this.words = `timer ${serial}`;
      handler(data);
      this.depth--;
      this.end(handler.name, [data], []);
    };
    const it = real(Object.defineProperty(fire, "name", { value: handler.name }), ...rest) as timer;
    this.timers.push({ it, armed: false, expires: 0, cpu: 0 });
    return it;
  }

  private argument_words(op: string, args: readonly unknown[]): string {
    const id = (it: unknown): number => this.mirror.ids.get(it) ?? 0;
    if (op === "do_schedule") return String(id(args[0]));
    if (op === "adjust") return `${id(args[0])} ${settings_words(args[1], args[2])}`;
    if (op === "adjust_global") return settings_words(args[0], args[1]);
    if (op === "adjust_affinity") {
      const masks = args.slice(1).map((it) => (it ? `1 ${mask_words(it as cpumask_t)}` : "0"));
      return [id(args[0]), ...masks].join(" ");
    }
    if (!op.startsWith("alloc_")) return args.map(id).join(" ");
    this.data_id = this.mirror.new_id();
    return [this.data_id, ...args.map(id)].join(" ");
  }

  private begin(): void {
    const audit = this.calls.length < AUDITED_CALLS;
    if (audit !== this.xen.audit) this.mirror.lines.push(`audit ${Number(audit)}`);
    this.xen.audit = audit;
    this.mirror.catch_up();
    this.is_recording = true;
    this.answer = [];
    this.logged = this.xen.console.length;
  }

  /** Adds `lines` to the answer, behind what has been printed so far. */
  private remark(...lines: string[]): void {
    const { console } = this.xen;
    while (this.logged < console.length) this.answer.push(`prints ${console[this.logged++]}`);
    this.answer.push(...lines);
  }

  private end(op: string, args: readonly unknown[], result: string[]): void {
    this.remark(...result);
    this.mirror.describe_changes(this.answer);
    for (const [serial, known] of this.timers.entries()) {
      const { armed, expires, cpu } = known.it;
      if (armed === known.armed && (!armed || (expires === known.expires && cpu === known.cpu)))
        continue;
      this.answer.push(
        armed ? `sets timer ${serial} on cpu${cpu} for ${expires} ns` : `stops timer ${serial}`,
      );
      Object.assign(known, { armed, expires, cpu });
    }

    const { now: time, cpu } = this.xen.clock;
    const answer = this.answer.join("\n");
    this.calls.push({ op, args, time, cpu, answer });
    this.mirror.lines.push(`call ${time} ${cpu} ${text_words(answer)} ${this.words}`);
    this.is_recording = false;
  }
}
