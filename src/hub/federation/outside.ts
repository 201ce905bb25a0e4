// A local user's invite, knock or ban in a room that this server is not in.
import { forbidden, MatrixApiError } from "../../matrix/client/errors.js";
import { CREATE, MEMBER, membershipOf, type RoomEvent } from "../../matrix/event.js";
import { hasJoined } from "../../matrix/federation/servers.js";
import { serverOf } from "../../matrix/identifiers.js";
import { extremityOf, type MatrixRoom } from "../../matrix/room/room.js";
import type { RoomState } from "../../matrix/state/room-state.js";
import { eventOf } from "../../store/read-events.js";
import { writeEvents } from "../../store/write-events.js";
import { unknownRoom } from "./matrix-rooms.js";
import type { Turn } from "./turn.js";

export const isResident = (turn: Turn): boolean => hasJoined(turn.matrix.state, turn.serverName);

export function requireResident(turn: Turn): void {
  if (!isResident(turn)) throw unknownRoom(turn.matrix.id);
}

/** Throws unless `state` can be that of the room that is stored under this ID, which must be another server's. */
export function checkSameRoom({ matrix, serverName }: Turn, state: RoomState): void {
  const [known, create] = [matrix.state.get(CREATE), state.get(CREATE)];
  if (serverOf(create?.pdu.sender ?? "") === serverName)
    throw forbidden(`${matrix.id} is a room of ${serverName} itself`);
  if (known && known.id !== create?.id)
    throw new MatrixApiError("M_INVALID_PARAM", `${matrix.id} has another create event`);
}

/**
 * Makes a member event and a preview part of the room's stored state, where clients find them. They stay out of
 * the graph, since the rules have not been checked. An event that is stored already changes nothing.
 */
export async function noteFromOutside(
  turn: Turn,
  event: RoomEvent,
  preview: readonly RoomEvent[] = [],
): Promise<void> {
  const { matrix, db } = turn;
  const offered = [...preview, event];
  const ids = offered.map(({ id }) => id);
  const rows = await db
    .selectFrom("events")
    .select(["event_id", "pdu"])
    .where("event_id", "in", ids)
    .execute();
  const stored = new Map(rows.map((row) => [row.event_id, eventOf(row)]));
  const state = offered.reduce((next, one) => next.with(stored.get(one.id) ?? one), matrix.state);
  checkSameRoom(
    turn,
    offered.reduce((next, one) => next.with(one), matrix.state),
  );
  // The answer to a knock can overtake the answer to its request.
  const isAnswered = matrix.state.get(MEMBER, event.pdu.state_key)?.pdu.auth_events.includes(event.id);
  if (stored.has(event.id) || isAnswered) return;

  const room: MatrixRoom = { ...matrix, state, extremities: [extremityOf(event)] };
  const changes = matrix.state.changesTo(state);
  const processed = { event, changes, stateBefore: matrix.state, stateAfter: state, redactions: [] };
  const unproven = ids.filter((id) => !stored.has(id)).map((event_id) => ({ event_id }));
  turn.writes.push(async (transaction) => {
    const events = [{ ...processed, status: "accepted" } as const];
    await writeEvents(transaction, { uri: null, room, events, outliers: preview });
    await transaction.db
      .updateTable("events")
      .set({ status: "outlier" })
      .where("event_id", "=", event.id)
      .execute();
    await transaction.db.insertInto("unproven_events").values(unproven).execute();
  });
}

/** Whether an event ends a local user's invite, knock or ban, on the word of the server that made it, or made the room. */
export function endsMembership({ matrix: { state }, serverName }: Turn, { pdu }: RoomEvent): boolean {
  const { type, state_key: user = "", sender, content, auth_events } = pdu;
  const current = state.get(MEMBER, user);
  if (type !== MEMBER || serverOf(user) !== serverName || !current || membershipOf(state, user) === "leave")
    return false;
  const speakers = [current, state.get(CREATE)].map((event) => serverOf(event?.pdu.sender ?? ""));
  return (
    (content.membership === "leave" || content.membership === "ban") &&
    [...speakers, serverName].includes(serverOf(sender)) &&
    (auth_events.includes(current.id) || pdu.depth > current.pdu.depth)
  );
}
