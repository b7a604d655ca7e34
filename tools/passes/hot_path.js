// The functions on the path of an event that the build writes out in their callers, by file. Most
// are steps with one caller. Add one only if `npm run bench` gains by it, since V8 must compile each
// copy. Take one off to see its frame in a stack trace or a profile.

const path = require("node:path");

// prettier-ignore
const HOT_PATH = {
  "hw/clock.ts": ["next_timer"],
  "hw/execute.ts": ["book_progress", "start_job", "stop_job", "complete_work", "switch_context"],
  "xen/common/domain.ts": ["vcpu_up"],
  "xen/common/perfc.ts": ["count_migration", "perfc_switch_in"],
  "xen/common/schedule.ts": [
    "vcpu_runstate_change", "vcpu_block", "vcpu_unblock", "context_switch", "check_answer",
  ],
  "xen/common/softirq.ts": ["take_softirq"],
  "xen/lib/histogram.ts": ["bucket_of", "histogram_add"],
  "guests/cpu.ts": ["run", "drop_curr"],
  "guests/kernel.ts": ["select_cpu"],
  "sched/credit.ts": [
    "csched_queue_woken", "csched_tick_done", "csched_ratelimit", "csched_put_prev",
    "csched_take_next", "csched_set_next",
  ],
  "sched/credit/accounting.ts": ["burn_credits", "csched_vcpu_acct"],
  "sched/credit/balance.ts": ["csched_vcpu_is_migrateable", "csched_runq_steal"],
  "sched/credit/runq.ts": [
    "runq_link", "runq_unlink", "runq_insert", "csched_runq_sort", "tickle_idlers", "runq_tickle",
  ],
};

function is_hot(declaration) {
  const file = path.relative(path.join(__dirname, "../.."), declaration.getSourceFile().fileName);
  return HOT_PATH[file]?.includes(declaration.name.text) ?? false;
}

module.exports = { HOT_PATH, is_hot };
