import { formatPath, type Path } from "../tls/errors.js";
import { isObject } from "../tls/json.js";

const LONGEST = 600;
const cut = (text: string): string => (text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text);

/** A failure's detail: what differs, then the expected and the actual, a line each. */
export function versus(subject: string, expected: string, actual: string): string {
  return `${subject}\nexpected: ${cut(expected)}\nactual:   ${cut(actual)}`;
}

/** Shows two hex strings from just before the byte where they part. */
export function hexDifference(subject: string, expected: string, actual: string): string | undefined {
  if (expected === actual) return undefined;
  let digit = 0;
  while (expected[digit] === actual[digit]) digit++;
  const start = Math.max(0, (digit & ~1) - 16);
  const excerpt = (hex: string): string =>
    `${start > 0 ? "…" : ""}${hex.slice(start, start + 80)}${hex.length > start + 80 ? "…" : ""}`;
  return versus(`${subject}, from byte ${digit >> 1}`, excerpt(expected), excerpt(actual));
}

function parts(value: unknown): Map<string | number, unknown> | undefined {
  if (Array.isArray(value)) return new Map<number, unknown>(value.entries());
  return isObject(value) ? new Map(Object.entries(value)) : undefined;
}

/** Shows the first place where two JSON values differ. */
export function firstDifference(expected: unknown, actual: unknown, path: Path): string | undefined {
  if (expected === actual) return undefined;
  const [left, right] = [parts(expected), parts(actual)];
  if (!left || !right || Array.isArray(expected) !== Array.isArray(actual)) {
    const shown = (value: unknown): string => (value === undefined ? "nothing" : JSON.stringify(value));
    return versus(formatPath(path), shown(expected), shown(actual));
  }
  for (const key of new Set([...left.keys(), ...right.keys()])) {
    const difference = firstDifference(left.get(key), right.get(key), [...path, key]);
    if (difference !== undefined) return difference;
  }
  return undefined;
}
