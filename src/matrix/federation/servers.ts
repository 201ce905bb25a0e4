// Which servers are in a room.
import { CREATE, MEMBER, type RoomEvent } from "../event.js";
import { serverOf } from "../identifiers.js";
import { RoomState } from "../state/room-state.js";

/** One server's users in a room. */
export interface ServerMembers {
  readonly joined: ReadonlySet<string>;
  /** All who have a member event. */
  readonly known: ReadonlySet<string>;
}

interface Index {
  state: RoomState;
  readonly servers: Map<string, { joined: Set<string>; known: Set<string> }>;
}

/** A room's states share their create event, so an index lives as long as its room stays in memory. */
const indexes = new WeakMap<RoomEvent, Index>();

/**
 * A state's members by their server. It costs what differs from the room's state that was last asked about, and
 * the next call changes the result: do not keep it across an `await`.
 */
export function serversIn(state: RoomState): ReadonlyMap<string, ServerMembers> {
  const create = state.get(CREATE);
  if (!create) return new Map();
  const index: Index = indexes.get(create) ?? { state: RoomState.empty, servers: new Map() };
  indexes.set(create, index);
  for (const { type, stateKey: user, after } of index.state.changesTo(state)) {
    if (type !== MEMBER) continue;
    const server = serverOf(user);
    const members = index.servers.get(server) ?? { joined: new Set<string>(), known: new Set<string>() };
    members.joined[after?.pdu.content.membership === "join" ? "add" : "delete"](user);
    members.known[after ? "add" : "delete"](user);
    if (members.known.size > 0) index.servers.set(server, members);
    else index.servers.delete(server);
  }
  index.state = state;
  return index.servers;
}

/** Whether a server has a joined user, or one who passes `test`. */
export function hasJoined(
  state: RoomState,
  server: string,
  test: (user: string) => boolean = () => true,
): boolean {
  for (const user of serversIn(state).get(server)?.joined ?? []) if (test(user)) return true;
  return false;
}

/** The servers that have a joined user. */
export function joinedServers(state: RoomState): string[] {
  return [...serversIn(state)].filter(([, { joined }]) => joined.size > 0).map(([server]) => server);
}
