// The commands that were run on a booted Xen, against what they printed there.

import { boot } from "../../helpers/host";
import { outside } from "../../helpers/outside";

const booted = outside("xen-booted");

/** Why a command's exit code is another here. The manual lists each of these. */
const OTHER_EXIT = {
  "real xl fails, and yet exits 0": [
    /^(vcpu-list|uptime|pause) 99$/,
    /^(pause 0|unpause web|info nosuch)$/,
    /^cpupool-cpu-(remove|add) (Pool-0 (3|9|2,3)|side (1|9|2-3|2))$/,
  ],
  "real xl passes over an argument": [
    /^(vcpu-pin web 0 1 2 3|vcpu-set web 2x|sched-credit web|pause web db)$/,
  ],
  "real xl takes an empty name, or a pool's that is taken": [
    /^(rename 1 ""|cpupool-rename empty other)$/,
  ],
  "it works here": [/^(cpupool-list 0|vcpu-pin web 0 - -)$/],
  "that Xen was built without RTDS": [/sched="rtds"/],
};

/** What brings our host back in step after a command. */
const INSTEAD = {
  "vcpu-pin web 0 1 2 3": "vcpu-pin web 0 1 2",
  // The real guest has no udev, so a vCPU that it is given back stays down.
  "vcpu-set web 2": "vcpu-set web 1",
  [`cpupool-create 'name="rt"' 'sched="rtds"'`]: "cpupool-destroy rt",
  "pause web db": "pause web",
  "cpupool-cpu-remove side 2-3": "cpupool-cpu-remove side 2",
};

/** These tell of the release, the hardware, the devices or a failed `create`'s id. */
const OTHER_OUTPUT = /^(info( -n| xen_m)?|dmesg|list -l .*|create -n .*|xentop .*|domid tmp)$/;

/** The same command for us. Xen 4.17 ignored `cpus` in a file without `vcpus`. */
function translate(command) {
  return command.replace(/^sleep (\d+)/, "run $1s").replace(/(?<=tmp\.cfg) 'cpus="\d"'/, "");
}

function read_transcript(text) {
  return text
    .split(/^\$ /m)
    .slice(1)
    .map((entry) => {
      const [command, ...rest] = entry.trimEnd().split("\n");
      const exit_code = Number(rest.pop().slice(1, -1));
      const output = rest.filter((line) => !/^!( |$)/.test(line));
      return { command: command.replace(/^xl | > \/dev\/null$/g, ""), output, exit_code };
    });
}

/** Blanks what depends on the moment, or on the real guests' load, and keeps each column's width. */
function layout(lines) {
  const blank = (text) => "#".repeat(text.length);
  return lines.map((line) =>
    line
      .replace(/ +\d+(?= {3}[-r][-b]- )/, blank)
      .replace(/ +\d+\.\d\b|[\da-f-]{36}|[ \d]\d:\d\d(:\d\d)?/g, blank)
      .replace(/(?<=^Domain-0.* )[-r][-b]/, blank)
      .replace(/-[-b](?=p---#|-#)/, blank)
      .replace(/^(?:other|empty)(?= +0 )|(?<=^tmp) +\d+/, blank),
  );
}

function replay(t, folder, words, guests) {
  const base_dir = booted.path_of(folder);
  const host = boot(`/dev/null dom0_mem=640M,max:640M dom0_max_vcpus=2 ${words}`, { base_dir });
  for (const guest of guests) host.xl(`create ${guest}`);
  host.run("1ms");

  const steps = read_transcript(booted.read(`${folder}/transcript.txt`));
  for (const { command, output, exit_code } of steps) {
    let ours = 0;
    try {
      host.xl(translate(command));
    } catch (error) {
      if (error.name !== "input_error") throw error;
      ours = error.exit_code;
    }
    const printed = host.printed().split("\n").slice(0, -1);
    if (ours !== exit_code) {
      const is_listed = Object.values(OTHER_EXIT)
        .flat()
        .some((it) => it.test(command));
      t.true(is_listed, `${command}: exit ${ours}, but ${exit_code} on Xen`);
    } else if (ours === 0 && !OTHER_OUTPUT.test(command)) {
      t.deepEqual(layout(printed), layout(output), command);
    }
    if (command in INSTEAD) host.xl(INSTEAD[command]);
  }
  return steps.length;
}

booted.test("a booted Xen's transcripts have our exit codes and tables", (t) => {
  const credit = replay(t, "xl-credit", "cores_per_socket=4 sched=credit", ["web.cfg", "db.cfg"]);
  const credit2 = replay(t, "xl-credit2", "sockets=2 cores_per_socket=2 sched=credit2", [
    "web.cfg",
  ]);
  t.deepEqual([credit, credit2], [274, 31]);
});
