// Keeps a user's scheduler out of the model's insides: what Xen could not show it, or let it set.
// Its code is compiled to pass each such access through a guard. Reading works, with a notice, and
// writing fails the command.

import type ts from "typescript";
import { guest_cpu } from "../../guests/cpu";
import { clock } from "../../hw/clock";
import * as hw from "../../hw/machine";
import { cpupool, domain, hypervisor, pcpu, vcpu } from "../../xen/include/sched";

/** The name under which compiled code finds the guard. */
export const INSIDES_GUARD = "__guard_insides";

type any_class = abstract new (...args: never[]) => object;

function words(text: string): Set<string> {
  return new Set(text.split(/\s+/));
}

/** The fields of Xen's structs that are not for schedulers. */
const CLOSED = new Map<any_class, Set<string>>([
  [vcpu, words("context params pmu last_cpu move_reason migrating_for woken fast_time migrations")],
  [domain, words("params wake_latency migrations")],
  [pcpu, words("hw s_timer timer_skew fast fast_since")],
  [cpupool, words("params")],
  [
    hypervisor,
    words(`machine clock cpupools domains softirq_pending nr_pending fast_override tracer console
      debug_filter on_warning run_until switches vcpus_created`),
  ],
]);

/** A scheduler may read these, but the results are made of them. */
const READ_ONLY = words("runstate runstate_time runstate_entry_time");

const GUARDED = new Set([...CLOSED.values(), READ_ONLY].flatMap((names) => [...names]));
const MODEL: unknown[] = [...Object.values(hw), clock, guest_cpu];
const MUTATORS = words("set add delete clear fill sort reverse copyWithin");

function is_struct(value: object): boolean {
  return CLOSED.has(value.constructor as any_class);
}

function refuse(field: string | symbol): never {
  const error = new Error(
    `it writes ${String(field)}, which is inside the model and would falsify the results; ` +
      "a scheduler changes the host only through xensim/sched, as with cpufreq_request()",
  );
  Error.captureStackTrace(error, refuse);
  throw error;
}

const NO_WRITES: ProxyHandler<object> = {
  set: (_, field) => refuse(field),
  defineProperty: (_, field) => refuse(field),
  deleteProperty: (_, field) => refuse(field),
};

const views = new WeakMap<object, object>();

/** `value`, but neither it nor what it leads to can be changed. Xen's structs stay themselves. */
function read_only(value: unknown): unknown {
  if (typeof value !== "object" || value === null || is_struct(value)) return value;
  if (!views.has(value)) views.set(value, new Proxy(value, { ...NO_WRITES, get: read_field }));
  return views.get(value);
}

function read_field(owner: object, field: string | symbol): unknown {
  const value = Reflect.get(owner, field);
  if (typeof value !== "function" || field === "constructor" || Array.isArray(owner))
    return read_only(value);
  const is_collection = Symbol.iterator in owner;
  return is_collection && !MUTATORS.has(field as string) ? value.bind(owner) : () => refuse(field);
}

/** Stands in for a struct while the scheduler gets at one of its guarded fields. */
const GUARDED_STRUCT: ProxyHandler<object> = {
  ...NO_WRITES,
  get: (owner, field) => (GUARDED.has(field as string) ? read_field : Reflect.get)(owner, field),
};

/** It answers what to use in place of `owner`, whose `field` the code at `place` is getting at. */
export type guard_fn = (owner: unknown, field: unknown, place: string) => unknown;

/** The notice goes to the host that `xen_of` answers, and names the first place only. */
export function insides_guard(xen_of: () => hypervisor | null): guard_fn {
  let message: string | null = null;
  return (owner, field, place) => {
    if (typeof field !== "string" || typeof owner !== "object" || owner === null) return owner;
    if (owner instanceof vcpu && READ_ONLY.has(field)) return new Proxy(owner, GUARDED_STRUCT);
    const is_closed = CLOSED.get(owner.constructor as any_class)?.has(field);
    if (!is_closed && !MODEL.includes(owner.constructor)) return owner;

    message ??=
      `${place}: the scheduler reads ${field}, which is inside the model. Xen has no such thing, so ` +
      "this cannot be ported; xensim/sched has vcpu_perf_read(), cpu_khz(), NOW() and their kin";
    xen_of()?.on_warning(message);
    return is_closed ? new Proxy(owner, GUARDED_STRUCT) : read_only(owner);
  };
}

/** The variables that a pattern takes from a guarded field, as `hw` in `const { hw } = cpu`. */
function taken_names(tsc: typeof ts, file: ts.SourceFile): Set<string> {
  const names = new Set<string>();
  function visit(node: ts.Node, is_inside: boolean): void {
    if (tsc.isBindingElement(node)) {
      const field = node.propertyName ?? node.name;
      is_inside ||= tsc.isIdentifier(field) && GUARDED.has(field.text);
      if (is_inside && tsc.isIdentifier(node.name)) names.add(node.name.text);
    }
    tsc.forEachChild(node, (child) => visit(child, is_inside));
  }
  visit(file, false);
  return names;
}

/** A compiler pass that turns `cpu.hw` into `INSIDES_GUARD(cpu, "hw", "FILE:LINE").hw`. */
export function guard_insides(tsc: typeof ts): ts.TransformerFactory<ts.SourceFile> {
  const { factory } = tsc;
  return (context) => (file) => {
    const taken = taken_names(tsc, file);

    function guarded(owner: ts.Expression, field: ts.Expression): ts.Expression {
      const { line } = file.getLineAndCharacterOfPosition(owner.getStart(file));
      const place = factory.createStringLiteral(`${file.fileName}:${line + 1}`);
      const args = [visit_children(owner), field, place];
      return factory.createCallExpression(factory.createIdentifier(INSIDES_GUARD), [], args);
    }

    /** The field that `parent` takes from its part `node`, if that may be a guarded one. */
    function field_taken(node: ts.Node, parent: ts.Node): ts.Expression | null {
      const is_access =
        tsc.isPropertyAccessExpression(parent) || tsc.isElementAccessExpression(parent);
      const is_owner = is_access && parent.expression === node;
      const is_value = tsc.isVariableDeclaration(parent)
        ? parent.initializer === node
        : tsc.isCallExpression(parent) && parent.expression !== node;
      if (node.kind === tsc.SyntaxKind.SuperKeyword || !(is_owner || is_value)) return null;
      if (tsc.isIdentifier(node) && taken.has(node.text))
        return factory.createStringLiteral(node.text);
      if (!is_owner) return null;
      if (tsc.isPropertyAccessExpression(parent)) {
        return GUARDED.has(parent.name.text) ? factory.createStringLiteral(parent.name.text) : null;
      }
      const key = parent.argumentExpression;
      return tsc.isStringLiteralLike(key) || tsc.isIdentifier(key) ? key : null;
    }

    /** Where the guard has cut an optional chain, the rest of it must still be skipped. */
    function rejoined(link: ts.OptionalChain, was: ts.OptionalChain): ts.Node {
      if (!tsc.isOptionalChain(was.expression) || tsc.isOptionalChain(link.expression)) return link;
      const mark = factory.createToken(tsc.SyntaxKind.QuestionDotToken);
      return tsc.isElementAccessChain(link)
        ? factory.createElementAccessChain(link.expression, mark, link.argumentExpression)
        : factory.createPropertyAccessChain(
            link.expression,
            mark,
            (link as ts.PropertyAccessChain).name,
          );
    }

    function visit_children<T extends ts.Node>(parent: T): T {
      const visit = (node: ts.Node): ts.Node => {
        const field = field_taken(node, parent);
        return field === null ? visit_children(node) : guarded(node as ts.Expression, field);
      };
      const visited = tsc.visitEachChild(parent, visit, context);
      return tsc.isOptionalChain(parent)
        ? (rejoined(visited as ts.Node as ts.OptionalChain, parent) as T)
        : visited;
    }
    return visit_children(file);
  };
}
