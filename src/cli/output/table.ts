import { textOf, toHex } from "../../tls/bytes.js";
import { safeText, styled, type Line, type Span } from "./terminal.js";

// A longer cell pushes its own row along, rather than padding every other.
const WIDEST_COLUMN = 56;
const LINE_WIDTH = 100;

/** Bytes as text, or else in the `hex:` form that the options take. */
export function shown(value: string | Uint8Array): string {
  return typeof value === "string" ? value : (textOf(value) ?? `hex:${toHex(value)}`);
}

/** Rows in aligned columns, indented, under a header unless that is empty. */
export function* table(header: readonly string[], rows: readonly (readonly Span[])[]): Generator<Line> {
  const all = header.length > 0 ? [header.map((title) => styled("dim", title)), ...rows] : rows;
  const widths: number[] = [];
  for (const row of all) {
    row.forEach((cell, column) => {
      const { length } = safeText(cell);
      if (length <= WIDEST_COLUMN) widths[column] = Math.max(widths[column] ?? 0, length);
    });
  }
  for (const row of all) {
    const last = row.findLastIndex((cell) => cell !== "");
    const padding = (cell: Span, column: number): string =>
      " ".repeat(Math.max(0, (widths[column] ?? 0) - safeText(cell).length));
    yield row
      .slice(0, last + 1)
      .flatMap((cell, column) => ["  ", cell, column < last ? padding(cell, column) : ""]);
  }
}

/** Items separated by commas, over as many lines as they need. */
export function wrapped(items: readonly string[], width = LINE_WIDTH - 24): string[] {
  const lines: string[] = [];
  let line = "";
  items.forEach((item, at) => {
    const word = at < items.length - 1 ? `${item},` : item;
    if (line !== "" && line.length + word.length >= width) {
      lines.push(line);
      line = "";
    }
    line += line === "" ? word : ` ${word}`;
  });
  return [...lines, line];
}

/** Rows of lines under a label that appears once. */
export function labelled(label: string, lines: readonly string[]): string[][] {
  return lines.map((line, at) => [at === 0 ? label : "", line]);
}

export function* section(title: string, body: Iterable<Line>): Generator<Line> {
  yield "";
  yield styled("bold", title);
  yield* body;
}
