// Whom to ask about another server's room.
import { isServiceUser } from "../../bridge/user-ids.js";
import { MatrixApiError, notFound } from "../../matrix/client/errors.js";
import * as s from "../../matrix/client/shape.js";
import { MatrixError } from "../../matrix/errors.js";
import { CREATE } from "../../matrix/event.js";
import { joinedServers } from "../../matrix/federation/servers.js";
import { serverOf } from "../../matrix/identifiers.js";
import type { RoomState } from "../../matrix/state/room-state.js";
import { readMatrixRoom } from "../../store/read-events.js";
import type { Link } from "./link.js";
import { badGateway, Refused } from "./peers.js";
import type { Turn } from "./turn.js";

const MAX_SERVERS_ASKED = 5;

/** The hub whose policy governs a room, if a hub made it. */
export function hubOf(state: RoomState): string | undefined {
  const creator = state.get(CREATE)?.pdu.sender ?? "";
  return isServiceUser(creator) ? serverOf(creator) : undefined;
}

/** The room's hub alone can speak for its policy. Any other room is reached through whoever may be in it. */
export function serversToAsk(
  own: string,
  roomId: string,
  view: Turn | undefined,
  hints: readonly string[],
): string[] {
  const state = view?.matrix.state;
  const hub = state && hubOf(state);
  const known = state ? [...joinedServers(state), serverOf(state.get(CREATE)?.pdu.sender ?? "")] : [];
  const servers = new Set(hub === undefined ? [...hints, ...known, serverOf(roomId)] : [hub]);
  return [...servers].filter((server) => server !== "" && server !== own).slice(0, MAX_SERVERS_ASKED);
}

/** The room, if it is stored. Throws if it is one of this hub's. */
export async function foreignRoom({ context, rooms }: Link, roomId: string): Promise<Turn | undefined> {
  const row = await readMatrixRoom(context.store.db, s.readParam(s.roomId, roomId, "roomId"));
  if (row?.uri) throw new MatrixApiError("M_INVALID_PARAM", `${roomId} is a room of this hub`);
  return row && rooms.view(roomId);
}

/** Asks each server in turn until one answers. What it answers wrongly is its fault, not the caller's. */
export async function throughOneOf<A>(
  servers: readonly string[],
  ask: (server: string) => Promise<A>,
): Promise<A> {
  let failure = notFound("no server is known to be in the room: name one in `via`");
  for (const server of servers) {
    try {
      return await ask(server);
    } catch (error) {
      if (!(error instanceof MatrixError || error instanceof MatrixApiError)) throw error;
      if (error instanceof Refused && error.errcode === "M_FORBIDDEN") throw error;
      const isTheirs = error instanceof MatrixApiError && (error instanceof Refused || error.status >= 500);
      failure = isTheirs ? error : badGateway(server, `gave a bad answer: ${error.message}`, error);
    }
  }
  throw failure;
}
