// A scenario's line as words, quoted as in a shell: '...', "...", $'...', backslashes and
// # comments. Nothing is expanded, so `$`, `*` and `~` stand for themselves.

import { input_error, type source_pos } from "./errors";

const PIECE = new RegExp(
  [
    /(?<blank>\s+)/,
    /\$'(?<ansi>(?:[^'\\]|\\.)*)'/,
    /'(?<single>[^']*)'/,
    /"(?<double>(?:[^"\\]|\\.)*)"/,
    /\\(?<escaped>.)/,
    /(?<plain>[^\s'"\\$]+|\$)/,
  ]
    .map((part) => part.source)
    .join("|"),
  "sy",
);

const ANSI_ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };

function piece_text(piece: Record<string, string | undefined>): string {
  if (piece.ansi !== undefined) {
    return piece.ansi.replace(/\\([nrt\\'"]|x[0-7][\da-f]|u[\da-f]{4})/g, (_, code: string) =>
      code.length > 1
        ? String.fromCharCode(parseInt(code.slice(1), 16))
        : (ANSI_ESCAPES[code] ?? code),
    );
  }
  if (piece.double !== undefined) return piece.double.replace(/\\([\\"$`])/g, "$1");
  return piece.single ?? piece.escaped ?? piece.plain ?? "";
}

export function split_words(line: string, at: source_pos | null): string[] {
  const pieces = new RegExp(PIECE);
  const words: string[] = [];
  let in_word = false;

  for (let i = 0; i < line.length && (in_word || line[i] !== "#"); i = pieces.lastIndex) {
    const piece = pieces.exec(line)?.groups;
    if (piece === undefined) {
      const cause =
        line[i] === "\\"
          ? "a backslash ends the line; keep each command on one line"
          : `this ${line[i]} is never closed`;
      throw new input_error(at && { ...at, column: i + 1 }, cause);
    }
    if (piece.blank === undefined) words.push((in_word ? words.pop() : "") + piece_text(piece));
    in_word = piece.blank === undefined;
  }
  return words;
}

function ansi_escape(char: string): string {
  const letter = Object.keys(ANSI_ESCAPES).find((key) => ANSI_ESCAPES[key] === char);
  if (letter !== undefined || "\\'".includes(char)) return `\\${letter ?? char}`;
  const hex = char.charCodeAt(0).toString(16).padStart(2, "0");
  // To a shell, \x above 7f is a byte and no character.
  return char < "\x80" ? `\\x${hex}` : `\\u00${hex}`;
}

/** `word`, without control characters, so that split_words() and a shell both give it back. */
export function quote_word(word: string): string {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word;
  if (!/\p{Cc}/u.test(word)) return `'${word.replaceAll("'", "'\\''")}'`;
  return `$'${word.replace(/[\\'\p{Cc}]/gu, ansi_escape)}'`;
}
