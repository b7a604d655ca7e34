// Turns a workload's description into a program of a guest.

import type { guest_kernel } from "./kernel";
import { program } from "./thread";
import type { workload_spec } from "./workload_spec";
import { busy_program, periodic_program } from "./workloads/independent";
import { phased_program } from "./workloads/phased";
import { replay_program } from "./workloads/replay";
import { requests_program } from "./workloads/requests";
import { rt_app_program } from "./workloads/rt_app";

function create_program(kernel: guest_kernel, spec: workload_spec): program {
  switch (spec.kind) {
    case "idle":
      return new program(kernel, spec);
    case "busy":
      return busy_program(kernel, spec);
    case "periodic":
      return periodic_program(kernel, spec);
    case "phased":
      return phased_program(kernel, spec);
    case "requests":
      return requests_program(kernel, spec);
    case "replay":
      return replay_program(kernel, spec);
    case "rt-app":
      return rt_app_program(kernel, spec);
  }
}

/** The programs start when the kernel boots. */
export function load_programs(kernel: guest_kernel, specs: readonly workload_spec[]): void {
  for (const spec of specs) kernel.programs.push(create_program(kernel, spec));
}
