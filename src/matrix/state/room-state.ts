import type { RoomEvent, StateLookup } from "../event.js";
import { collect, difference, find, insert, keyOf, remove, type Tree } from "./tree.js";

/** One place in the state, and its event before and after. State resolution can leave a place empty. */
export interface StateChange {
  readonly type: string;
  readonly stateKey: string;
  readonly before: RoomEvent | undefined;
  readonly after: RoomEvent | undefined;
}

/** An immutable state. A read or a change costs O(log n), and a changed state shares the rest with the old one. */
export class RoomState implements StateLookup {
  static readonly empty = new RoomState(undefined);

  private constructor(private readonly tree: Tree) {}

  /** The state of these events. Of two in the same place, the later counts. */
  static of(events: Iterable<RoomEvent>): RoomState {
    let state = RoomState.empty;
    for (const event of events) state = state.with(event);
    return state;
  }

  get(type: string, stateKey = ""): RoomEvent | undefined {
    return find(this.tree, type, stateKey);
  }

  /** All the events, or those of one type, ordered by type and state key. */
  events(type?: string): RoomEvent[] {
    return collect(this.tree, [], type);
  }

  /** The state after `event`: this same one, unless it is a state event. */
  with(event: RoomEvent): RoomState {
    return event.pdu.state_key === undefined ? this : new RoomState(insert(this.tree, event));
  }

  without(type: string, stateKey: string): RoomState {
    return new RoomState(remove(this.tree, type, stateKey));
  }

  /** The state with each place set to its `after`, or emptied. */
  apply(changes: readonly Omit<StateChange, "before">[]): RoomState {
    return changes.reduce<RoomState>(
      (state, { type, stateKey, after }) => (after ? state.with(after) : state.without(type, stateKey)),
      this,
    );
  }

  /** Where `other` has another event ID. If one was made from the other, the cost follows the changes. */
  changesTo(other: RoomState): StateChange[] {
    const changes: StateChange[] = [];
    difference(this.tree, other.tree, (either, before, after) =>
      changes.push({ type: either.pdu.type, stateKey: keyOf(either), before, after }),
    );
    return changes;
  }
}
