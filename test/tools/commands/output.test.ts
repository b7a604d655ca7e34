// What `-o FILE` may do to what is there already.

import test from "ava";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { is_stream, replace_file, write_file } from "../../../tools/format/output";
import { scratch } from "../../helpers/files";

const save = scratch();
const write_new = (write) => write("new\n");

test("a descriptor is written where it stands, under any of its names", (t) => {
  const log = save("");
  const fd = fs.openSync(log, "w");
  fs.symlinkSync(`/dev/fd/${fd}`, `${log}.link`);
  fs.writeSync(fd, "before\n");
  for (const name of [`/dev/fd/${fd}`, `${log}.link`]) {
    t.true(is_stream(name));
    write_file(name, write_new);
  }
  fs.writeSync(fd, "after\n");
  fs.closeSync(fd);
  t.is(fs.readFileSync(log, "utf8"), "before\nnew\nnew\nafter\n");
  t.false(is_stream(log));
});

test("a file keeps its mode, whatever the umask, and its owner", (t) => {
  for (const write of [write_file, replace_file]) {
    const file = save("old");
    fs.chmodSync(file, 0o666);
    if (process.getuid() === 0) fs.chownSync(file, 1234, 5678);
    const { mode, uid, gid } = fs.statSync(file);
    write(file, write_new);
    t.like(fs.statSync(file), { mode, uid, gid, size: 4 });
  }
});

test("a pipe is never replaced", (t) => {
  const fifo = `${save("")}.fifo`;
  execFileSync("mkfifo", [fifo]);
  const reader = fs.openSync(fifo, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  for (const write of [write_file, replace_file]) write(fifo, write_new);
  t.is(fs.readFileSync(reader, "utf8"), "new\nnew\n");
  fs.closeSync(reader);
});

test("a hard link gets the new text, but only once that is whole", (t) => {
  const file = save("old");
  fs.linkSync(file, `${file}.link`);
  const fail = (write) => write("half") ?? JSON.parse("");
  t.throws(() => write_file(file, fail));
  t.is(fs.readFileSync(`${file}.link`, "utf8"), "old");
  write_file(file, write_new);
  t.is(fs.readFileSync(`${file}.link`, "utf8"), "new\n");
});
