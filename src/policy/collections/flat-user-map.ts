import type { User } from "../user.js";
import type { UserTable } from "./user-table.js";

const WINDOW = 4;
const FURTHEST_WINDOW = 32;
const SAMPLES = 64;
const PLACES_A_USER = 4;
const MOST_BITS = 20;

/** A hash of a name's length, and of the few characters that end `gap` before its end. */
function glance(name: string, gap: number): number {
  const end = name.length - gap;
  let hash = name.length;
  for (let at = end > WINDOW ? end - WINDOW : 0; at < end; at++)
    hash = (Math.imul(hash, 131) + name.charCodeAt(at)) | 0;
  return Math.imul(hash, 0x9e3779b1);
}

/** Where names differ most: at the end in `mimi://a.example/u/alice`, but not in `matrix:u/alice:a.example`. */
function tellingGap(names: readonly string[]): number {
  const step = Math.ceil(names.length / SAMPLES);
  const sample = names.filter((_, at) => at % step === 0);
  let [best, most] = [0, 0];
  for (let gap = 0; gap <= FURTHEST_WINDOW && most < sample.length; gap += 2) {
    const { size } = new Set(sample.map((name) => glance(name, gap)));
    if (size > most) [best, most] = [gap, size];
  }
  return best;
}

/**
 * One version of a `UserMap`, which is quicker to read but costs a pass over all of it. A glance at a name gives
 * one guess at its slot, which saves hashing all of it. A wrong guess costs one comparison before the table is
 * asked, so names that are built to collide gain nothing more.
 */
export class FlatUserMap<V> {
  private readonly names: readonly string[];
  private readonly guesses: Int32Array;
  private readonly shift: number;
  private readonly gap: number;

  /** `values` has a place for each of the table's slots. */
  constructor(
    private readonly slots: UserTable<number>,
    private readonly values: readonly (V | undefined)[],
  ) {
    // A slot with no ordinary name is never guessed.
    const names = values.map(() => "");
    slots.forEachPlain((slot, name) => (names[slot] = name));
    const bits = Math.min(32 - Math.clz32(PLACES_A_USER * names.length + 1), MOST_BITS);
    this.names = names;
    this.shift = 32 - bits;
    this.gap = tellingGap(names);
    this.guesses = new Int32Array(2 ** bits).fill(-1);
    slots.forEachPlain((slot, name) => (this.guesses[this.placeOf(name)] = slot));
  }

  get(user: User): V | undefined {
    const guess = typeof user === "string" ? (this.guesses[this.placeOf(user)] ?? -1) : -1;
    const slot = guess >= 0 && this.names[guess] === user ? guess : this.slots.get(user);
    return slot === undefined ? undefined : this.values[slot];
  }

  private placeOf(name: string): number {
    return glance(name, this.gap) >>> this.shift;
  }
}
