import type { User } from "../user.js";
import type { Batch } from "./batch.js";
import { FlatUserMap } from "./flat-user-map.js";
import { SparseArray } from "./sparse-array.js";
import type { UserTable } from "./user-table.js";

const capacityFor = (slots: UserTable<number>): number => 2 * slots.size + 1024;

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
  with(user: User, value: V | undefined, batch?: Batch): UserMap<V> {
    if (batch && batch.size > this.capacity) return this.withRoomFor(batch.size).with(user, value, batch);
    if (this.slots.size > this.capacity) this.compact();
    let slot = this.slots.get(user);
    if (slot === undefined) this.slots.set(user, (slot = this.slots.size));
    const values = this.values.with(slot, value, batch);
    return values === this.values ? this : new UserMap(this.slots, values, this.capacity);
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

  /** The same map with a table of its own, which a large batch can fill without compacting it again and again. */
  private withRoomFor(changes: number): UserMap<V> {
    const map = new UserMap(this.slots, this.values);
    map.compact();
    map.capacity += changes;
    return map;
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
