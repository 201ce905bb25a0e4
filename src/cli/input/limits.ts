import { limitsFrom, type Limits } from "../../policy/limits.js";
import { InputError } from "../../tls/errors.js";
import { parseName } from "../../tls/json.js";
import { uint32 } from "../../tls/scalars.js";

const fileLimits = {
  // Just under the longest string that V8 can make.
  fileBytes: 500 * 2 ** 20,
  jsonValues: 20_000_000,
  yamlCharacters: 16 * 2 ** 20,
  aliasCharacters: 16 * 2 ** 20,
  nesting: 256,
};
export type FileLimit = keyof typeof fileLimits;

const chosen = new Map<string, number>();

/** Takes one `--limit NAME=N`, which holds for the rest of the run. */
export function setLimit(text: string): void {
  const [, name, digits] = /^(.*)=(\d+)$/.exec(text) ?? [];
  if (digits === undefined) throw new InputError("expected NAME=NUMBER");
  const known = Object.keys({ ...limitsFrom(), ...fileLimits });
  chosen.set(parseName("limit", known)(name), uint32.fromJson(Number(digits)));
}

export function fileLimit(name: FileLimit): number {
  return chosen.get(name) ?? fileLimits[name];
}

export function pastLimit(name: FileLimit): string {
  return `past the limit "${name}" of ${fileLimit(name)}; --limit ${name}=N sets it`;
}

export function roomLimits(): Partial<Limits> {
  return Object.fromEntries([...chosen].filter(([name]) => !(name in fileLimits)));
}
