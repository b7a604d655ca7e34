// Runs in the browser: draws each figure from the JSON inside it, and brings it to life.

import { chooser } from "./chooser";
import { add_buttons, add_legend } from "./controls";
import { listen_to_keys } from "./keyboard";
import { panel } from "./panel";
import { follow_pointer, listen_to_pointer } from "./pointer";
import { set_tooltip_source } from "./tooltip";

const panels = Array.from(document.querySelectorAll("figure"), (box) => new panel(box));
const choices = new chooser(panels);

for (const it of panels) {
  add_buttons(it);
  add_legend(it, choices);
  listen_to_pointer(it, choices);
  listen_to_keys(it, choices);
}
for (const it of panels) it.draw();
follow_pointer(panels);

for (const button of document.querySelectorAll<HTMLElement>("[data-wait]")) {
  button.onclick = () => choices.show_wait(JSON.parse(button.dataset.wait!));
}

addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  if (choices.chosen) choices.choose(null);
  set_tooltip_source(null);
});
