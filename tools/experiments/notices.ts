// An experiment reads every file for every run, and meets the same things under each seed. Its
// notices are gathered, and each kind is said once.

import type { notice_fn } from "../libxlu/errors";

/** The scenario's line, the guest file's, or both. */
const PLACES = /^(?:[^\n:]*[./<][^\n:]*(?::\d+)*: )*/;
/** Nearly every real guest file has keys for this one. */
const KEY_LIST = /^(no effect on scheduling: )(.*)$/;
/** A last clause of this length is the notice's point, and what precedes it only the occasion. */
const EXPLANATION = /^(?![\w.]+: ).*: (.{30,})$/;
const MAX_PLACES = 3;

interface notice {
  place: string;
  text: string;
}

function kind_of(text: string): string {
  const point = KEY_LIST.exec(text)?.[1] ?? EXPLANATION.exec(text)?.[1] ?? text;
  return point.replace(/\b\d[\d.]*/g, "#");
}

function merged([first, ...others]: notice[]): string {
  if (others.length === 0) return first.place + first.text;
  const [, heading] = KEY_LIST.exec(first.text) ?? [];
  if (heading !== undefined) {
    const keys = [first, ...others].flatMap(({ text }) => text.slice(heading.length).split(", "));
    return `${others.length + 1} guests: ${heading}${[...new Set(keys)].join(", ")}`;
  }
  const places = [...new Set(others.map(({ place }) => place.slice(0, -2)))].filter(Boolean);
  const where = places.length > 0 && places.length <= MAX_PLACES ? `, at ${places.join(", ")}` : "";
  return `${first.place}${first.text} (and ${others.length} more like it${where})`;
}

export class notice_digest {
  private readonly seen = new Set<string>();
  /** By kind. Null once it has been said. */
  private readonly kinds = new Map<string, notice[] | null>();

  constructor(private readonly say: notice_fn) {}

  /** Says the new kinds among the notices that `action` gives, once it has ended or failed. */
  gather<T>(action: (notice: notice_fn) => T): T {
    try {
      return action((message) => this.take(message));
    } finally {
      for (const [kind, notices] of this.kinds) {
        if (notices !== null) this.say(merged(notices));
        this.kinds.set(kind, null);
      }
    }
  }

  pass_on(messages: readonly string[]): void {
    this.gather((notice) => messages.forEach((message) => notice(message)));
  }

  private take(message: string): void {
    const [place] = PLACES.exec(message)!;
    const text = message.slice(place.length);
    const kind = kind_of(text);
    if (this.kinds.get(kind) === null || this.seen.has(message)) return;
    this.seen.add(message);
    this.kinds.set(kind, [...(this.kinds.get(kind) ?? []), { place, text }]);
  }
}
