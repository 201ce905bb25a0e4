import { throwIfRefused } from "../auth/refusal.js";
import { authorizeByAuthEvents, authorizeInState } from "../auth/rules.js";
import { authIdsOf } from "../auth/selection.js";
import { MatrixError } from "../errors.js";
import { CREATE, type RoomEvent } from "../event.js";
import { addTo } from "../lists.js";
import { RoomState } from "../state/room-state.js";
import type { RoomVersion } from "../versions.js";
import { extend, type MatrixRoom, type RoomStep } from "./room.js";
import { type KeySource, Verifier, verifyEvent } from "./verify.js";

/** Another server's account of a state: its PDUs, and those of their auth chains. */
export interface RemoteState {
  readonly state: readonly unknown[];
  readonly authChain: readonly unknown[];
}

/** The events that pass the rules against their own auth events, which must pass too. Auth events come first. */
function authorized(version: RoomVersion, events: ReadonlyMap<string, RoomEvent>): Map<string, RoomEvent> {
  const citers = new Map<string, RoomEvent[]>();
  for (const event of events.values())
    for (const id of authIdsOf(version, event.pdu)) addTo(citers, id, event);
  const passed = new Map<string, RoomEvent>();
  const queue = [...events.values()];
  for (const event of queue) {
    const authIds = authIdsOf(version, event.pdu);
    if (passed.has(event.id) || !authIds.every((id) => passed.has(id))) continue;
    const authEvents = authIds.flatMap((id) => passed.get(id) ?? []);
    if (authorizeByAuthEvents(version, event.pdu, authEvents)) continue;
    passed.set(event.id, event);
    for (const citer of citers.get(event.id) ?? []) queue.push(citer);
  }
  return passed;
}

/**
 * Checks a state from another server: each event's format, signatures and auth chain. Events that fail are left
 * out. `outliers` are all those that passed, to be stored unless they are already.
 */
export async function verifyRemoteState(
  room: MatrixRoom,
  remote: RemoteState,
  source: KeySource,
): Promise<{ state: RoomState; outliers: RoomEvent[] }> {
  const verifier = new Verifier(room, source);
  const verified = new Map<string, RoomEvent>();
  const verifyAll = async (inputs: readonly unknown[]): Promise<string[]> => {
    const ids: string[] = [];
    for (const input of inputs) {
      const event = await verifier.verify(input);
      if ("refusal" in event) continue;
      verified.set(event.id, event);
      ids.push(event.id);
    }
    return ids;
  };
  await verifyAll(remote.authChain);
  const stateIds = await verifyAll(remote.state);

  const passed = authorized(room.version, verified);
  const outliers = [...passed.values()];
  const state = RoomState.of(stateIds.flatMap((id) => passed.get(id) ?? []));
  const create = room.state.get(CREATE) ?? state.get(CREATE);
  if (!state.get(CREATE) || outliers.some(({ id, pdu }) => pdu.type === CREATE && id !== create?.id))
    throw new MatrixError("invalid_room", "the state does not rest on the room's one create event");
  return { state, outliers };
}

/**
 * Enters an `emptyRoom` without its history, from a signed join and the state before it, as `send_join` returns
 * them. Throws a `MatrixError` unless the join is valid there.
 */
export async function joinRemoteRoom(
  room: MatrixRoom,
  remote: RemoteState & { readonly event: unknown },
  source: KeySource,
): Promise<RoomStep & { outliers: RoomEvent[] }> {
  if (room.extremities.length > 0)
    throw new MatrixError("invalid_room", "this server is in the room already");
  const event = await verifyEvent(room, remote.event, source);
  const { state, outliers } = await verifyRemoteState(room, remote, source);

  const byId = new Map(outliers.map((outlier) => [outlier.id, outlier]));
  const authEvents = authIdsOf(room.version, event.pdu).map((id) => {
    const cited = byId.get(id);
    if (!cited) throw new MatrixError("invalid_room", `the join's auth event ${id} is absent or invalid`);
    return cited;
  });
  throwIfRefused(
    authorizeByAuthEvents(room.version, event.pdu, authEvents) ??
      authorizeInState(room.version, event.pdu, state),
  );
  const { room: next, processed } = extend({ ...room, state }, event);
  return {
    room: next,
    events: [{ ...processed, changes: RoomState.empty.changesTo(next.state) }],
    outliers: outliers.filter(({ id }) => id !== event.id),
  };
}
