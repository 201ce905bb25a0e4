import type { Path } from "../../tls/errors.js";
import { quote } from "../../tls/names.js";

/** What the JSON and the YAML reader both give. */
export interface Parsed {
  readonly value: unknown;
  /** The character at which the value at `path` starts, or else the nearest thing that holds it. */
  offsetOf(path: Path): number;
}

/** Throws for a problem at a character of the text. */
export type Fail = (offset: number, problem: string) => never;

export const repeatedKey = (key: string): string => `the key ${quote(key)} is repeated`;

/** Sets a key so that `__proto__` is ordinary data. */
export function setKey(object: Record<string, unknown>, key: string, value: unknown): void {
  if (key === "__proto__")
    Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  else object[key] = value;
}
