// Small traces as a real host writes them, and its listings. The clock runs at 1 GHz.

import { boot } from "../../helpers/host";

export const [RUN, WAIT, BLOCK, OFF] = [0, 1, 2, 3];

/** Past 2^53, as after a month's uptime. */
const EPOCH = 2n ** 55n + 1n;

function words(values) {
  return Buffer.from(Uint32Array.from(values).buffer);
}

function stamp(us) {
  const cycles = EPOCH + BigInt(Math.round(us * 1000));
  return [Number(cycles & 0xffffffffn), Number(cycles >> 32n)];
}

export function record(us, event, ...data) {
  return words([event | (data.length << 28) | (1 << 31), ...stamp(us), ...data]);
}

/** `vcpu` is as in `d1v0`. */
export function change(us, vcpu, from, to) {
  const [domid, id] = vcpu.match(/\d+/g).map(Number);
  return record(us, 0x21001 | (from << 8) | (to << 4), (domid << 16) | id);
}

export function lost(us, since_us, count) {
  return record(us, 0x1f001, count, 0, ...stamp(since_us));
}

export const PADDING = words([0x1f002 | (2 << 28), 0xdead, 0xbeef]);

export function window(cpu, ...records) {
  const body = Buffer.concat(records.flat());
  return Buffer.concat([words([0x2001f003, cpu, body.length]), body]);
}

/** It wakes at `us`, waits for 100 us and runs for 1 ms. */
export function burst(us, vcpu) {
  return [
    change(us, vcpu, BLOCK, WAIT),
    change(us + 100, vcpu, WAIT, RUN),
    change(us + 1100, vcpu, RUN, BLOCK),
  ];
}

export const LISTINGS = `root@xen:~# xl info
host                   : two
nr_cpus                : 2
cores_per_socket       : 2
threads_per_core       : 1
cpu_mhz                : 1000.000
xen_scheduler          : credit
root@xen:~# xl list
Name                                        ID   Mem VCPUs\tState\tTime(s)
web 2                                        7   512     2     -b----       5.8
root@xen:~# xl vcpu-list
Name                                ID  VCPU   CPU State   Time(s) Affinity (Hard / Soft)
web 2                                7     0    0   -b-       4.5  all / all
web 2                                7     1    1   -b-       1.3  all / all
root@xen:~# xl sched-credit
Cpupool Pool-0: tslice=30ms ratelimit=1000us migration-delay=0us
Name                                ID Weight  Cap
web 2                                7    512    0
`;

/** `stats --json` of a trace, with the notices. */
export function stats_of(trace, listings, ...options) {
  const host = boot();
  const text = host.xl(["stats", "--json", "--trace", trace, "--listings", listings, ...options]);
  return { ...JSON.parse(text), notices: host.notices.join("\n") };
}
