import type { Json } from "../../tls/json.js";

const COLOURS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 };

export type Span = string | { readonly text: string; readonly style: keyof typeof COLOURS };
/** One line of output. Whatever it holds is made safe as it is printed, so nothing else writes to the terminal. */
export type Line = Span | readonly Span[];

export const styled = (style: keyof typeof COLOURS, text: string): Span => ({ text, style });

// Controls, line separators, and the marks that reorder text on screen.
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

export function safeText(span: Span): string {
  return (typeof span === "string" ? span : span.text).replace(UNSAFE, escaped);
}

function write(stream: NodeJS.WriteStream, lines: Iterable<Line>): void {
  const hasColour = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  const render = (span: Span): string =>
    hasColour && typeof span !== "string"
      ? `\x1b[${COLOURS[span.style]}m${safeText(span)}\x1b[0m`
      : safeText(span);
  let pending = "";
  for (const line of lines) {
    pending += `${[line].flat().map(render).join("")}\n`;
    if (pending.length < 1 << 16) continue;
    stream.write(pending);
    pending = "";
  }
  stream.write(pending);
}

export function print(lines: Iterable<Line> & object): void {
  write(process.stdout, lines);
}

export function printError(...lines: Line[]): void {
  write(process.stderr, lines);
}

/** JSON that is safe to show. `JSON.stringify` leaves some controls as they are; escaped, they mean the same. */
export function formatJson(value: Json): string {
  return `${JSON.stringify(value, null, 2).replace(UNSAFE, (character) => (character === "\n" ? character : escaped(character)))}\n`;
}

export function printJson(value: Json): void {
  process.stdout.write(formatJson(value));
}
