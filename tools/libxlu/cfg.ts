// xl.cfg syntax: settings of the form `key = value`, where a value is text or a list of values.
//
// Xen: tools/libs/util/libxlu_cfg.c and libxlu_cfg_y.y. The grammar is the same. Errors here also
// give the column and a way out.

import path from "node:path";
import { MAX_LIST_NESTING } from "./limits";
import { cfg_lexer, type token } from "./cfg_lexer";
import { input_error, located, quoted, type notice_fn, type source_pos } from "./errors";
import { suggest } from "./hints";
import { is_descriptor_name } from "./text";

/** Numbers and strings are one type: `4` and `"4"` are the same text. */
export interface cfg_text {
  text: string;
  at: source_pos;
}

export interface cfg_list {
  items: cfg_value[];
  at: source_pos;
}

export type cfg_value = cfg_text | cfg_list;

export interface cfg_setting {
  key: string;
  /** Of the key. */
  at: source_pos;
  value: cfg_value;
  /** Its last assignment was a `+=`. */
  appended: boolean;
}

export type cfg_settings = Map<string, cfg_setting>;

/** What sets one kind of file apart. */
export interface cfg_dialect {
  /** The keys that have an effect. */
  keys: readonly string[];
  /** Takes `1.5` without quotes. Only for files that real xl never reads. */
  decimals?: boolean;
}

/** The "file" of settings that were arguments. The line is the argument's number. */
export const COMMAND_LINE = "command line";

const KEY = /^[a-z][a-z0-9._]*$/;
const NUMBER = /^[0-9][0-9a-fx]*$/;
const DECIMAL = /^\d+\.\d+$/;
const PYTHON_WORD = /^(import|from|def|if|else|elif|for|try|print|class)$/;
const NO_PYTHON = "this looks like Python, which xm ran but xl does not: use plain values";

class cfg_parser {
  private token: token;

  constructor(
    private readonly lexer: cfg_lexer,
    private readonly dialect: cfg_dialect,
  ) {
    this.token = lexer.next();
  }

  /** The next setting, or null at the end. */
  setting(): cfg_setting | null {
    while (this.accept("newline") || this.accept(";"));
    if (this.is("end")) return null;

    const { text: key, at } = this.key();
    const appended = this.accept("+=");
    if (!appended && !this.accept("=")) {
      throw this.unexpected(`= after ${key}`, PYTHON_WORD.test(key) ? NO_PYTHON : null);
    }
    const value = this.value(key, 0);
    if (!this.is("newline") && !this.is(";") && !this.is("end")) {
      throw this.unexpected(`the end of the line after the value of ${key}`, this.after_value());
    }
    return { key, at, value, appended };
  }

  private key(): token {
    if (!this.is("word")) throw this.unexpected("a key", null);
    const { text, at } = this.token;
    if (KEY.test(text)) return this.advance();

    const meant = suggest(text, this.dialect.keys);
    const rule = "keys are in lower case, with digits, _ and . after the first letter";
    const hint = meant === null ? "" : `; did you mean ${meant}?`;
    throw new input_error(at, `${quoted(text)} is not a key: ${rule}${hint}`);
  }

  private value(key: string, depth: number): cfg_value {
    if (this.is("[")) return this.list(key, depth + 1);

    const { text, at } = this.token;
    const is_number = NUMBER.test(text) || (this.dialect.decimals === true && DECIMAL.test(text));
    if (!this.is("string") && !(this.is("word") && is_number)) {
      const advice = this.is("word") ? this.how_to_quote(key, text) : null;
      throw this.unexpected(`a string, a number or a list for ${key}`, advice);
    }
    this.advance();
    return { text, at };
  }

  private list(key: string, depth: number): cfg_list {
    const { at } = this.advance();
    if (depth > MAX_LIST_NESTING) {
      throw new input_error(at, `lists are nested deeper than the limit of ${MAX_LIST_NESTING}`);
    }

    const items: cfg_value[] = [];
    for (;;) {
      while (this.accept("newline"));
      if (this.accept("]")) return { items, at };
      if (this.is("end")) throw new input_error(at, "this [ is never closed");

      items.push(this.value(key, depth));
      while (this.accept("newline"));
      if (!this.accept(",") && !this.is("]") && !this.is("end")) {
        throw this.unexpected(`, or the ] of the list that opens on line ${at.line}`, null);
      }
    }
  }

  private how_to_quote(key: string, word: string): string {
    if (/^(true|false)$/i.test(word)) return "write 1 or 0";
    if (word.startsWith("os.")) return NO_PYTHON;
    if (this.token.at.file !== COMMAND_LINE) return "put it in quotes";
    return `its quotes must get past the shell, as in '${key}="${word}"'`;
  }

  private after_value(): string | null {
    return this.is(",") ? "put the whole value in quotes, or a list in [ ]" : null;
  }

  private unexpected(wanted: string, advice: string | null): input_error {
    const { kind, text, at } = this.token;
    if (kind === "other" && "+%():".includes(text)) advice ??= NO_PYTHON;
    if (kind === "other" && /[\u2018-\u201e]/.test(text)) advice ??= 'use straight quotes (")';

    const found = kind === "newline" || kind === "end" ? "the end of the line" : quoted(text);
    const cause = `expected ${wanted}, but found ${found}`;
    return new input_error(at, advice === null ? cause : `${cause}; ${advice}`);
  }

  private is(kind: token["kind"]): boolean {
    return this.token.kind === kind;
  }

  private accept(kind: token["kind"]): boolean {
    if (!this.is(kind)) return false;
    this.advance();
    return true;
  }

  private advance(): token {
    const taken = this.token;
    this.token = this.lexer.next();
    return taken;
  }
}

function append(old: cfg_value, { key, value }: cfg_setting): cfg_value {
  if ("text" in old && "text" in value) old.text += value.text;
  else if ("items" in old && "items" in value) value.items.forEach((item) => old.items.push(item));
  else throw new input_error(value.at, `${key}: += cannot join a list and a single value`);
  return old;
}

/** Adds the settings in `text`, which starts at `start`, to `settings`. The last of a key wins. */
export function parse_cfg(
  text: string,
  start: source_pos,
  dialect: cfg_dialect,
  notice: notice_fn,
  settings: cfg_settings = new Map(),
): cfg_settings {
  const parser = new cfg_parser(new cfg_lexer(text, start.file, start.line ?? 1, notice), dialect);
  const repeated = new Set<string>();

  for (let setting = parser.setting(); setting !== null; setting = parser.setting()) {
    const { key, at, appended } = setting;
    const old = settings.get(key);
    if (old !== undefined && appended) setting.value = append(old.value, setting);

    // An argument is there to replace a value; a second line in a file is more often an oversight.
    const is_repeat = old !== undefined && !appended && at.file !== COMMAND_LINE;
    if (is_repeat && dialect.keys.includes(key) && !repeated.has(key)) {
      repeated.add(key);
      notice(located(at, `${key} is also set on line ${old.at.line}; the last value counts`));
    }
    settings.set(key, setting);
  }
  return settings;
}

/** Adds `KEY=VALUE` arguments to `settings`, each as if it were one more line of the file. */
export function parse_overrides(
  overrides: readonly string[],
  dialect: cfg_dialect,
  notice: notice_fn,
  settings: cfg_settings,
): cfg_settings {
  overrides.forEach((text, i) => {
    parse_cfg(`${text}\n`, { file: COMMAND_LINE, line: i + 1 }, dialect, notice, settings);
  });
  return settings;
}

/** What a value's path is relative to: its file's folder, or `base_dir` if there is none. */
export function folder_of({ file }: source_pos, base_dir: string): string {
  return file === COMMAND_LINE || is_descriptor_name(file) ? base_dir : path.dirname(file);
}
