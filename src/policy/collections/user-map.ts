import type { User } from "../user.js";
import { SparseArray } from "./sparse-array.js";
import { UserTable } from "./user-table.js";

const capacityFor = (slots: UserTable<number>): number => 2 * slots.size + 1024;

/** One version of a `UserMap` in a plain array, which is quicker to read but costs a pass over all of it. */
export class FlatUserMap<V> {
  constructor(
    private readonly slots: UserTable<number>,
    private readonly values: readonly (V | undefined)[],
  ) {}

  get(user: User): V | undefined {
    const slot = this.slots.get(user);
    return slot === undefined ? undefined : this.values[slot];
  }
}

/**
 * A persistent map keyed by user. All versions share one table from user to slot, which only grows, and
 * each has its own array of slots. So a slot given out later is simply empty in an earlier version.
 */
export class UserMap<V> {
  private constructor(
    private slots: UserTable<number>,
    private values: SparseArray<V>,
    /** The size of the table at which to compact. The same in every version that shares it, so none can stay just short. */
    private capacity = capacityFor(slots),
  ) {}

  /** `slots` gives each user's position in `values`, and passes to the map. */
  static of<V>(slots: UserTable<number>, values: readonly V[]): UserMap<V> {
    return new UserMap(slots, SparseArray.of(values));
  }

  get size(): number {
    return this.values.weight;
  }

  get(user: User): V | undefined {
    const slot = this.slots.get(user);
    return slot === undefined ? undefined : this.values.get(slot);
  }

  /** Takes a canonical user. `undefined` removes it. */
  with(user: User, value: V | undefined): UserMap<V> {
    if (this.slots.size > this.capacity) this.compact();
    let slot = this.slots.get(user);
    if (slot === undefined) this.slots.set(user, (slot = this.slots.size));
    return new UserMap(this.slots, this.values.with(slot, value), this.capacity);
  }

  toArray(): V[] {
    return this.values.map((value) => value);
  }

  flatten<A>(convert: (value: V) => A | undefined): FlatUserMap<A> {
    const values = Array.from({ length: this.slots.size }, (_, slot) => {
      const value = this.values.get(slot);
      return value === undefined ? undefined : convert(value);
    });
    return new FlatUserMap(this.slots, values);
  }

  /** Leaves the shared table for one of this version's own users. In place, so that it is paid for once. */
  private compact(): void {
    const kept: V[] = [];
    this.slots = this.slots.filterMap((slot) => {
      const value = this.values.get(slot);
      return value === undefined ? undefined : kept.push(value) - 1;
    });
    this.values = SparseArray.of(kept);
    this.capacity = capacityFor(this.slots);
  }
}
