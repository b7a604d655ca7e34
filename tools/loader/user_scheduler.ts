// One instance of a user's scheduler: its files loaded afresh, and its table checked and guarded.

import type { sched_param } from "../../xen/include/params";
import type { loaded_scheduler } from "../../xen/include/sched_if";
import { sha256 } from "../format/sha256";
import type { notice_fn } from "../libxlu/errors";
import { BUILTIN_SCHEDULERS, load_builtin } from "./builtin";
import { with_declarations } from "./declarations";
import { guard_ops } from "./faults";
import { load_time_objects } from "./globals";
import { insides_guard } from "./insides";
import { read_ops_table } from "./ops_table";
import { user_modules } from "./user_modules";

function builtin_params(): sched_param[] {
  return BUILTIN_SCHEDULERS.flatMap((name) => {
    const table = load_builtin(name);
    return [table.domain_params, table.vcpu_params, table.pool_params].flatMap((it) => it ?? []);
  });
}

export class user_scheduler {
  readonly table: loaded_scheduler;
  /** The user's files that went into it, and a digest of their text. */
  readonly sources: string[];
  readonly digest: string;
  private readonly modules: user_modules;
  private objects: object[] | null = null;

  constructor(
    readonly file: string,
    notice: notice_fn,
  ) {
    const modules = (this.modules = new user_modules(insides_guard(notice)));
    const table = read_ops_table(file, modules.load(file), builtin_params());
    this.table = with_declarations(guard_ops(table));

    this.sources = [file, ...modules.loaded.keys(), ...modules.data_files];
    this.digest = sha256([...modules.loaded.values()].map((it) => it.source));
  }

  list_globals(): void {
    const { has_packages, loaded } = this.modules;
    this.objects = has_packages ? null : load_time_objects([...loaded.values()], this.table);
  }

  /** All that it had when they were listed, in a fixed order. Null if it may have state besides. */
  get globals(): object[] | null {
    // An op may have loaded a package since.
    return this.modules.has_packages ? null : this.objects;
  }
}
