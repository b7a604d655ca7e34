// Boots a hypervisor under QEMU's emulator, with no toolstack and no network, and with guest.c as
// each guest. On Arm64 the device tree names the guests. On x86 there is one, as Domain-0.

import { execFileSync, spawn } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import readline from "node:readline";
import type { Duplex } from "node:stream";

export const PCPUS = 4;
export const WINDOW_MS = 3000;
const TIMEOUT_MS = Number(process.env.XEN_TIMEOUT_S ?? 170) * 1000;

/** An instruction takes 4 ns, however busy this machine is. */
const QEMU = `-accel tcg -icount shift=2,sleep=off -smp ${PCPUS} -m 1024
  -nic none -nodefaults -display none -no-reboot -serial stdio`;
const MONITOR = "-chardev socket,id=monitor,fd=3 -mon monitor";
const CFLAGS = `-O2 -Wall -Werror -ffreestanding -nostdlib -static -fno-pie -no-pie
  -fno-stack-protector -mgeneral-regs-only -Wl,-N,--build-id=none,--no-warn-rwx-segments`;

/** Where QEMU's Arm board has its GIC, and where a guest is shown it. */
const GIC = 0x0800_0000;
const GUEST_GIC = 0x1000_0000;
const GUEST_RAM = 0x4000_0000;
const MODULES = 0x6000_0000;
const MODULE_SIZE = 0x20_0000;

const words = (text) => text.split(/\s+/);
const hex = (n) => `0x${n.toString(16)}`;

function run(program, args, input = "") {
  return execFileSync(program, args, { input, encoding: "utf8", stdio: "pipe" });
}

function compile_guest(compiler, flags, file, domid, { busy, sleepers = 0 }) {
  const defines = {
    GUEST: domid,
    VCPUS: busy + sleepers,
    SLEEPERS: (2 ** sleepers - 1) * 2 ** busy,
    WINDOW_MS,
    GIC_ADDRESS: `${GUEST_GIC}L`,
  };
  const args = Object.entries(defines).map(([name, value]) => `-D${name}=${value}`);
  run(compiler, [...words(CFLAGS), ...flags, ...args, "-o", file, path.join(__dirname, "guest.c")]);
}

function compile_tree(source, file) {
  run("dtc", ["-q", "-O", "dtb", "-o", file], source);
}

/** Lends a guest the GIC's first page, from which it learns the pCPU that it is on. */
const PASSTHROUGH = `/dts-v1/; / { #address-cells = <2>; #size-cells = <2>;
  passthrough { compatible = "simple-bus"; ranges; #address-cells = <2>; #size-cells = <2>;
    host-gic { xen,reg = <0 ${GIC} 0 0x1000 0 ${GUEST_GIC}>; xen,force-assign-without-iommu; };
  }; };`;

function arm_arguments(dir, guests, line) {
  const board = [
    ...words(QEMU),
    "-M",
    "virt,virtualization=on,gic-version=2",
    "-cpu",
    "cortex-a53",
  ];
  const loaders: string[] = [];
  function module_node(kind, file) {
    const address = MODULES + (loaders.length / 2) * MODULE_SIZE;
    loaders.push("-device", `loader,file=${file},addr=${address},force-raw=on`);
    return `module@${address.toString(16)} { compatible = "multiboot,${kind}", "multiboot,module";
      reg = <${address} ${fs.statSync(file).size}>; };`;
  }

  const [board_tree, passthrough, tree] = ["board", "gic", "xen"].map((it) => `${dir}/${it}.dtb`);
  compile_tree(PASSTHROUGH, passthrough);
  const nodes = guests.map((guest, i) => {
    const kernel = `${dir}/guest${i}`;
    const place = `-Wl,--section-start=.head=${hex(GUEST_RAM)},-Ttext=${hex(GUEST_RAM + 0x100)},-estart`;
    compile_guest("aarch64-linux-gnu-gcc", ["-mstrict-align", place], kernel, i + 1, guest);
    run("aarch64-linux-gnu-objcopy", ["-O", "binary", kernel]);
    return `guest${i} { compatible = "xen,domain"; #address-cells = <1>; #size-cells = <1>;
      memory = <0 16384>; cpus = <${guest.busy + (guest.sleepers ?? 0)}>;
      ${module_node("kernel", kernel)} ${module_node("device-tree", passthrough)} };`;
  });

  run("qemu-system-aarch64", [...board, "-M", `dumpdtb=${board_tree}`]);
  const chosen = `/ { chosen { xen,xen-bootargs = "${line}"; ${nodes.join(" ")} }; };`;
  compile_tree(run("dtc", ["-q", "-I", "dtb", board_tree]) + chosen, tree);
  return [...board, "-dtb", tree, "-semihosting", ...loaders];
}

function x86_arguments(dir, [guest], line) {
  const kernel = `${dir}/guest`;
  compile_guest("gcc", ["-mno-red-zone", "-Wl,-estart"], kernel, 0, guest);
  const dom0 = `dom0_mem=64M dom0_max_vcpus=${guest.busy + (guest.sleepers ?? 0)}`;
  const append = `console=com1 com1=115200,8n1 spec-ctrl=no ${dom0} ${line}`;
  return [...words(QEMU), "-initrd", kernel, "-append", append];
}

export const ARCHITECTURES = {
  arm64: {
    qemu: "qemu-system-aarch64",
    needs: ["dtc", "aarch64-linux-gnu-gcc"],
    arguments: arm_arguments,
    first_domid: 1,
    max_guests: Infinity,
  },
  x86: {
    qemu: "qemu-system-x86_64",
    needs: ["gcc"],
    arguments: x86_arguments,
    first_domid: 0,
    max_guests: 1,
  },
};

export function architecture_of(image) {
  const magic = fs.readFileSync(image).toString("latin1", 56, 60);
  return magic === "ARM\x64" ? ARCHITECTURES.arm64 : ARCHITECTURES.x86;
}

/**
 * Answers Xen's console, and what each vCPU measured, in percent of a pCPU. Some of that is missing
 * if Xen panicked or hung. `line` is for Xen's command line, and `dir` for scratch files.
 */
export async function boot_xen(image, guests, line, dir) {
  const arch = architecture_of(image);
  const args = [...arch.arguments(dir, guests, `bootscrub=0 ${line}`), "-kernel", image];
  const qemu = spawn(arch.qemu, [...args, ...words(MONITOR)], {
    stdio: ["ignore", "pipe", "pipe", "pipe"],
    timeout: TIMEOUT_MS,
  });
  // QEMU runs one pCPU at a time, and one that spins, as they do while Xen boots, can keep the
  // others out for good. After a stop, it goes on with the next.
  const monitor = (qemu.stdio[3] as Duplex).resume().on("error", () => {});
  const nudging = setInterval(() => monitor.write("stop\ncont\n"), 5);
  const nr_vcpus = guests.reduce((sum, { busy, sleepers = 0 }) => sum + busy + sleepers, 0);
  const log: string[] = [];
  const vcpus: { domid: number; id: number; cpu: number; fast: number }[] = [];

  function read_line(text) {
    log.push(text);
    if (/Serial input to/.test(text)) clearInterval(nudging);
    const numbers = /share((?: \d+){5})/.exec(text)?.[1];
    if (numbers !== undefined) {
      const [domid, id, window, run, fast] = words(numbers.trim()).map(Number);
      vcpus.push({ domid, id, cpu: (100 * run) / window, fast: (100 * fast) / window });
    }
    if (vcpus.length === nr_vcpus || /Reboot in|Manual reset/.test(text)) qemu.kill();
  }
  for (const input of [qemu.stdout, qemu.stderr]) {
    readline.createInterface({ input }).on("line", read_line);
  }
  await new Promise((resolve) => qemu.on("close", resolve));
  clearInterval(nudging);
  return { log, vcpus, is_complete: vcpus.length === nr_vcpus };
}
