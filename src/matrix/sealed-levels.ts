// The `users` of power levels that we write. It can have a thousand entries, of which the next event changes one.
import { canonicalJson, compareCodePoints, freezeWithText } from "./canonical-json.js";
import { MatrixError } from "./errors.js";
import { isUserOutline } from "./identifiers.js";
import { isJsonObject, type Json, type JsonObject } from "./json.js";
import { countBefore } from "./lists.js";

/** The users of each level. Nobody has two. */
export type Ranks = ReadonlyMap<number, readonly string[]>;

interface Contents {
  readonly ranks: Ranks;
  /** In canonical order, and the JSON of each one's entry. */
  readonly users: readonly string[];
  readonly entries: readonly string[];
}

const NOBODY: Contents = { ranks: new Map(), users: [], entries: [] };
const sealed = new WeakMap<JsonObject, Contents>();

/** Whether this is a table from `sealLevels`: unchangeable, and with nothing but integers for user IDs. */
export const isSealed = (value: Json | undefined): boolean => isJsonObject(value) && sealed.has(value);

function entryOf(user: string, level: number): string {
  if (isUserOutline(user)) return `${canonicalJson(user)}:${canonicalJson(level)}`;
  throw new MatrixError("invalid_event", `${JSON.stringify(user)} is not a user ID`);
}

const placeOf = (users: readonly string[], user: string): number =>
  countBefore(users, (other) => compareCodePoints(other, user) < 0);

/** What is left of `list` without the start and the end that it shares with `other`. */
function unshared(list: readonly string[], other: readonly string[] = []): string[] {
  const most = Math.min(list.length, other.length);
  let [start, end] = [0, 0];
  while (start < most && list[start] === other[start]) start++;
  while (start + end < most && list[list.length - 1 - end] === other[other.length - 1 - end]) end++;
  return list.slice(start, list.length - end);
}

function contentsOf(ranks: Ranks, earlier: Contents): Contents {
  const [users, entries] = [earlier.users.slice(), earlier.entries.slice()];
  for (const [level, before] of earlier.ranks)
    for (const user of unshared(before, ranks.get(level))) {
      const at = placeOf(users, user);
      users.splice(at, 1);
      entries.splice(at, 1);
    }
  for (const [level, after] of ranks)
    for (const user of unshared(after, earlier.ranks.get(level))) {
      const at = placeOf(users, user);
      users.splice(at, 0, user);
      entries.splice(at, 0, entryOf(user, level));
    }
  return { ranks, users, entries };
}

/** A table that is checked and encoded only once, and only where it differs from a sealed `earlier`. It keeps `ranks`. */
export function sealLevels(ranks: Ranks, earlier?: Json): JsonObject {
  const contents = contentsOf(ranks, (isJsonObject(earlier) && sealed.get(earlier)) || NOBODY);
  const table: Record<string, number> = {};
  for (const [level, users] of ranks) for (const user of users) table[user] = level;
  freezeWithText(table, `{${contents.entries.join()}}`);
  sealed.set(table, contents);
  return table;
}
