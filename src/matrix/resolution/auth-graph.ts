import { authIdsOf } from "../auth/selection.js";
import { MatrixError } from "../errors.js";
import type { RoomEvent } from "../event.js";
import type { RoomVersion } from "../versions.js";

/** Work that pauses to ask for events by ID, so that one algorithm serves both a map and a database. */
export type Loading<Result> = Generator<readonly string[], Result, Iterable<RoomEvent>>;

/** Everything reachable from `roots`, with them. */
export function reachable(roots: Iterable<string>, next: (id: string) => readonly string[]): Set<string> {
  const reached = new Set(roots);
  // A set's iterator also visits what is added meanwhile.
  for (const id of reached) for (const other of next(id)) reached.add(other);
  return reached;
}

export function addTo<Value>(lists: Map<string, Value[]>, key: string, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

/** The part of a room's auth graph that one resolution has loaded: some events, with their whole auth chains. */
export class AuthGraph {
  private readonly nodes = new Map<string, { event: RoomEvent; authIds: readonly string[] }>();

  constructor(readonly version: RoomVersion) {}

  /** Adds these events and their auth chains, asking for one generation at a time. */
  *load(roots: Iterable<RoomEvent>): Loading<void> {
    for (let wanted = this.add(roots); wanted.length > 0;) {
      const next = this.add(yield wanted);
      wanted.forEach((id) => this.node(id));
      wanted = next;
    }
  }

  /** Returns the auth events that are still to be loaded. */
  private add(events: Iterable<RoomEvent>): string[] {
    const cited = new Set<string>();
    for (const event of events) {
      const authIds = authIdsOf(this.version, event.pdu);
      this.nodes.set(event.id, { event, authIds });
      for (const id of authIds) cited.add(id);
    }
    return [...cited].filter((id) => !this.nodes.has(id));
  }

  private node(id: string): { event: RoomEvent; authIds: readonly string[] } {
    const node = this.nodes.get(id);
    if (!node)
      throw new MatrixError("invalid_room", `state resolution needs the auth event ${id}, which is absent`);
    return node;
  }

  event(id: string): RoomEvent {
    return this.node(id).event;
  }

  authIds(id: string): readonly string[] {
    return this.node(id).authIds;
  }

  authEvents(id: string): RoomEvent[] {
    return this.authIds(id).map((authId) => this.event(authId));
  }

  /** These events and their auth chains. */
  chain(roots: Iterable<string>): Set<string> {
    return reachable(roots, (id) => this.authIds(id));
  }

  /** For each event, those of `ids` that cite it. */
  citers(ids: Iterable<string>): Map<string, string[]> {
    const citers = new Map<string, string[]>();
    for (const id of ids) for (const authId of this.authIds(id)) addTo(citers, authId, id);
    return citers;
  }
}
