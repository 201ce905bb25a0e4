import { randomInt } from "node:crypto";
import { Column } from "./column.js";

/** Secret, so that nobody can make IDs that crowd one slot. No result depends on it. */
const SEED = randomInt(2 ** 31);

function hashOf(id: string): number {
  let hash = SEED;
  for (let at = 0; at < id.length; at++) {
    hash = Math.imul(hash ^ id.charCodeAt(at), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

/**
 * Numbers event IDs from 1, in the order in which they are met. A `Map` would read every other ID in the same bucket,
 * each a cache miss in a large graph. This table compares the hashes first.
 */
export class Numbering {
  /** By number. */
  readonly ids = [""];
  private readonly hashes: Column;
  /** Numbers, each in the first free slot from its hash on. At least half are free, and the length is a power of 2. */
  private slots: Int32Array;

  constructor(capacity: number) {
    this.hashes = new Column(capacity);
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * capacity + 2)));
  }

  numberOf(id: string): number {
    const hash = hashOf(id);
    const slot = this.slotOf(id, hash);
    const known = this.slots[slot];
    if (known) return known;
    const number = this.ids.push(id) - 1;
    this.hashes.set(number, hash);
    this.slots[slot] = number;
    if (2 * number > this.slots.length) this.grow();
    return number;
  }

  /** The slot that has the ID's number, or else the free one where it belongs. */
  private slotOf(id: string, hash: number): number {
    const mask = this.slots.length - 1;
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const number = this.slots[slot];
      if (!number || (this.hashes.get(number) === hash && this.ids[number] === id)) return slot;
    }
  }

  private grow(): void {
    this.slots = new Int32Array(2 * this.slots.length);
    this.ids.forEach((id, number) => {
      this.slots[this.slotOf(id, this.hashes.get(number))] = number;
    });
  }
}
