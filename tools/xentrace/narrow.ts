// Narrows a trace to some domains.

import { domain, vcpu } from "../../xen/include/sched";
import type { observer } from "./watch";

export type domain_test = (d: domain) => boolean;

/** The trace points that are about the host, which every trace needs. */
const OF_THE_HOST = ["open", "close", "time_advanced", "frequency_change", "class_change"];

function mentions(value: unknown, is_shown: domain_test): boolean {
  if (Array.isArray(value)) return value.some((it) => mentions(it, is_shown));
  if (value instanceof vcpu) return is_shown(value.domain);
  return value instanceof domain && is_shown(value);
}

/** A call to `do_schedule` is also about the vCPU that it chooses. */
function subjects(point: string, args: unknown[]): unknown[] {
  if (point !== "op_return" || args[1] !== "do_schedule") return args;
  const [prev] = args[2] as vcpu[];
  return [prev, prev.next_task];
}

/** `it`, deaf to what concerns no domain that is shown. */
export function narrowed(it: observer, is_shown: domain_test): observer {
  return new Proxy(it, {
    get(target, point: string) {
      const hear = Reflect.get(target, point)?.bind(target);
      if (hear === undefined || OF_THE_HOST.includes(point)) return hear;
      return (...args: unknown[]) => mentions(subjects(point, args), is_shown) && hear(...args);
    },
  });
}
