// Makes a guest, a vCPU or a series stand out in all figures, and follows it.

import type { choice, wait_link } from "../page";
import { choice_name, type place } from "../plot/plot";
import { add, add_button } from "./dom";
import type { panel } from "./panel";
import { say } from "./tooltip";

export class chooser {
  chosen: choice | null = null;
  /** It stays at the foot of the window while something is chosen. */
  private readonly bar = add(document.querySelector("main")!, "div", {
    id: "chosen",
    hidden: true,
  });
  private readonly timeline: panel | undefined;
  private readonly vcpus: panel | undefined;

  constructor(private readonly panels: panel[]) {
    this.timeline = panels.find(({ plot }) => plot.next_slice);
    this.vcpus = panels.find(({ plot }) => plot.longest_wait);
  }

  /** A second time, it is let go. */
  toggle(it: choice | null): void {
    const is_same = it?.name === this.chosen?.name && it?.vcpu === this.chosen?.vcpu;
    this.choose(is_same ? null : it);
  }

  choose(it: choice | null): void {
    this.chosen = it;
    for (const one of this.panels) {
      one.chosen = it;
      one.update();
    }
    this.fill_bar();
    say(it ? `${choice_name(it)} stands out.` : "Nothing is chosen.");
  }

  follow(direction: 1 | -1): void {
    const { timeline, chosen } = this;
    if (!timeline || !chosen) return;
    timeline.cursor_spot();
    const slice = timeline.plot.next_slice!(chosen, timeline.cursor.at, direction);
    if (slice === null) return say(`There is no ${direction > 0 ? "later" : "earlier"} slice.`);
    timeline.show_row(slice.row);
    timeline.area.focus({ preventScroll: true });
    timeline.go_to(slice);
  }

  show_longest_wait(): void {
    const wait = this.chosen && this.vcpus?.plot.longest_wait!(this.chosen);
    if (wait) this.show_place(wait);
  }

  show_wait({ name, vcpu, start_ns, end_ns }: wait_link): void {
    const row = this.vcpus!.plot.row_of!({ name, vcpu });
    this.choose({ name, vcpu });
    this.show_place({ row, from: start_ns, to: end_ns });
  }

  /** With as much time again on either side. A vCPU that has no row is shown among the pCPUs. */
  private show_place(wait: place): void {
    const target = wait.row < 0 ? this.timeline! : this.vcpus!;
    const length = wait.to - wait.from;
    target.zoom.show(wait.from - length, wait.to + length);
    if (wait.row >= 0) target.show_row(wait.row);
    target.area.focus({ preventScroll: true });
    target.go_to(wait, "center");
  }

  private fill_bar(): void {
    const { bar, chosen } = this;
    bar.hidden = chosen === null;
    bar.replaceChildren();
    if (chosen === null) return;
    add(bar, "strong", { textContent: choice_name(chosen) });
    if (this.timeline) {
      add_button(bar, "Previous slice", () => this.follow(-1));
      add_button(bar, "Next slice", () => this.follow(1));
    }
    if (this.vcpus?.plot.longest_wait!(chosen)) {
      add_button(bar, "Longest wait", () => this.show_longest_wait());
    }
    add_button(bar, "Clear", () => this.choose(null));
  }
}
