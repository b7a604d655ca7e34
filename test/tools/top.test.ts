import test from "ava";
import { boot_ideal } from "../helpers/host";

/** The guest works for the first 3 s of 5. */
function five_seconds() {
  const host = boot_ideal("F", "sched=credit");
  host.create({ name: "a-name-that-is-long", workload: "busy,work=3s" });
  host.run("2s");
  host.run("3s");
  return host;
}

/** CPU(sec) and CPU(%) of each table. */
function usage(text) {
  const rows = text.split("\n").filter((line) => line.includes("a-name"));
  return rows.map((row) => row.trim().split(/ +/).slice(2, 4).join(" "));
}

test("xentop's tables end at the present, and the first has no load yet", (t) => {
  const { xl } = five_seconds();
  t.deepEqual(usage(xl("xentop -b -i 3 -d 1.5")), ["2 0.0", "3 66.7", "3 0.0"]);
  t.deepEqual(usage(xl("xentop -bi2")), ["2 0.0", "3 33.3"]);
  t.deepEqual(usage(xl("top -d 2500ms")), ["0 0.0", "2 100.0", "3 20.0"]);
});

test("a lone table covers the delay, or else the last run", (t) => {
  const { xl } = five_seconds();
  t.deepEqual(usage(xl("xentop -b -i 1 -d 4")), ["3 50.0"]);
  t.deepEqual(usage(xl("xentop -b -i 1")), ["3 33.3"]);
  t.regex(xl("xentop -v"), /\nVCPUs\(sec\): {3}0: {10}3s\n$/);
  t.regex(xl("xentop -f"), /^ {15}NAME .*\na-name-that-is-long /);
});

test("a past that is too short for the tables is named", (t) => {
  const { xl, notices } = five_seconds();
  t.is(usage(xl("xentop -b -i 9 -d 2")).length, 3);
  t.regex(notices.at(-1), /has run for 5s, and these tables would span 16s/);
  t.throws(() => xl("xentop -d 0"), { message: /must be above 0/ });
});
