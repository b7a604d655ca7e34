// A live host as plain data, and back. It is the host's whole graph of objects, so the model and
// its schedulers need no code of their own to be saved.

import path from "node:path";
import { libxl_ctx } from "../libxl/context";
import { host, type host_options } from "../libxl/host";
import { host_schedulers } from "../loader/schedulers";
import type { user_scheduler } from "../loader/user_scheduler";
import { PACKAGE_ROOT } from "../paths";
import { pack, type packed_graph, type surroundings, unpack, unpackable } from "./graph";
import type { host_history } from "./session";

const DIST = path.join(PACKAGE_ROOT, "dist");

export interface snapshot {
  graph: packed_graph;
  /** By path, a digest of the files of each user's scheduler. */
  schedulers: Record<string, string>;
}

/** Callbacks into the present command, which the next one sets anew. */
const CALLBACKS = new Set(["on_warning", "on_progress", "on_program_finished"]);

/** What a module of the model declares. The build lists that in `module_scope`. */
function scope_of(module: NodeJS.Module | undefined): Record<string, unknown> {
  return module?.exports.module_scope ?? {};
}

/** The configurations in the history and what users' schedulers had when loaded, by name. */
function given_objects(
  { boot, operations }: host_history,
  users: user_scheduler[],
): Map<string, object> {
  const given = new Map<string, object>();
  const guests = [boot.dom0, ...operations.map((op) => (op.op === "create" ? op.config : null))];
  for (const [entry, config] of guests.entries()) {
    if (config === null) continue;
    for (const [i, part] of [config, ...config.workloads].entries())
      given.set(`entry ${entry} ${i}`, part);
  }
  for (const { file, globals } of users) {
    if (globals === null) throw new unpackable(`${file}, whose state may be out of reach`);
    for (const [i, value] of globals.entries()) given.set(`global ${i} ${file}`, value);
  }
  return given;
}

class host_surroundings implements surroundings {
  private readonly scopes = new Map<string, Record<string, unknown>>();
  private names: Map<unknown, string> | null = null;

  constructor(private readonly given: Map<string, object>) {}

  name_of(value: object): string | undefined {
    return (this.names ??= this.all_names()).get(value);
  }

  value_of(name: string): object | undefined {
    const [file, binding] = name.split("#");
    if (this.given.has(name) || binding === undefined) return this.given.get(name);
    if (!this.scopes.has(file)) {
      require(path.join(DIST, file));
      this.scopes.set(file, scope_of(require.cache[path.join(DIST, file)]));
    }
    return this.scopes.get(file)![binding] as object | undefined;
  }

  private all_names(): Map<unknown, string> {
    const names = new Map<unknown, string>([...this.given].map(([name, value]) => [value, name]));
    for (const [file, module] of Object.entries(require.cache)) {
      if (!file.startsWith(DIST)) continue;
      for (const [binding, value] of Object.entries(scope_of(module))) {
        names.set(value, `${path.relative(DIST, file)}#${binding}`);
      }
    }
    return names;
  }
}

/** Throws `unpackable` if the host holds what only a replay can make again. */
export function take_snapshot(live: host): snapshot {
  const { users } = live.schedulers;
  const known = new host_surroundings(given_objects(live, users));
  const is_state = (it: object): boolean =>
    known.name_of(it)!.startsWith("global") && !Object.isFrozen(it);
  const refilled = new Set(users.flatMap(({ globals }) => globals!.filter(is_state)));
  return {
    graph: pack({ ...live.ctx }, known, refilled, (key) => CALLBACKS.has(key)),
    schedulers: Object.fromEntries(users.map(({ file, digest }) => [file, digest])),
  };
}

/** `history` is that of the host when the snapshot was taken. */
export function restore_snapshot(
  taken: snapshot,
  history: host_history,
  options: host_options,
): host {
  const schedulers = new host_schedulers(true);
  for (const file of Object.keys(taken.schedulers)) schedulers.load(file);
  const changed = schedulers.users.find(({ file, digest }) => digest !== taken.schedulers[file]);
  if (changed) throw new unpackable(`${changed.file}, which has changed`);

  const known = new host_surroundings(given_objects(history, schedulers.users));
  const fields = unpack(taken.graph, known) as libxl_ctx;
  const ctx = Object.assign(new libxl_ctx(fields.xen), fields);
  for (const { kernel } of ctx.guests.values()) kernel.on_program_finished = () => {};
  const { boot, operations } = history;
  return new host(boot, { ...options, schedulers }, { ctx, operations });
}
