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

let hasStatus = false;

/** Shows a line on standard error, if that is a terminal, until the next status or output. Empty text removes it. */
export function setStatus(text: string): void {
  const { stderr } = process;
  if ((text === "" && !hasStatus) || !stderr.isTTY || process.env.TERM === "dumb") return;
  stderr.write(`\r\x1b[K${safeText(text).slice(0, (stderr.columns || 80) - 1)}`);
  hasStatus = text !== "";
}

function send(stream: NodeJS.WriteStream, text: string): void {
  setStatus("");
  stream.write(text);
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
    send(stream, pending);
    pending = "";
  }
  send(stream, pending);
}

export function print(lines: Iterable<Line> & object): void {
  write(process.stdout, lines);
}

export function printError(...lines: Line[]): void {
  write(process.stderr, lines);
}

// What `JSON.stringify` leaves as it is, though it is unsafe to show, or YAML does not allow it.
const UNESCAPED = /[\x7f-\x9f\p{Zl}\p{Zp}\p{Bidi_Control}\ufeff\ufffe\uffff]/gu;

/** Makes a document safe to show, if its strings are written as in JSON. Escaped, they mean the same. */
export function safeDocument(text: string): string {
  return text.replace(UNESCAPED, escaped);
}

export function formatJson(value: Json): string {
  return `${safeDocument(JSON.stringify(value, null, 2))}\n`;
}

export function printJson(value: Json): void {
  send(process.stdout, formatJson(value));
}
