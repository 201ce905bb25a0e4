import { MatrixError } from "../matrix/errors.js";
import { type EventDraft, MEMBER, membershipOf } from "../matrix/event.js";
import { asString, member } from "../matrix/json.js";
import { appendEvents, type Author } from "../matrix/room/local.js";
import type { MatrixRoom, ProcessedEvent } from "../matrix/room/room.js";
import type { Room } from "../policy/room/room.js";
import { canonicalUser, type User } from "../policy/user.js";
import { flatMapping, type Gradual } from "./gradual.js";
import { Census } from "./levels/census.js";
import { PARTICIPANT } from "./names.js";
import { isClosed, Service } from "./service.js";
import { isHashedId, userOfId } from "./user-ids.js";

/** A policy room and the Matrix room that it drives. After other Matrix events, go on with `{ ...room, matrix }`. */
export interface BridgedRoom {
  readonly policy: Room;
  readonly matrix: MatrixRoom;
  /** An index that follows from the other two. It is never stored. */
  readonly census: Census;
}

/** The next room, and the signed events that led to it, oldest first. */
export interface Projection {
  readonly room: BridgedRoom;
  readonly events: readonly ProcessedEvent[];
}

/** Pairs a stored policy room with its stored Matrix room. It reads each participant once, and writes nothing. */
export function restoreBridgedRoom(policy: Room, matrix: MatrixRoom): BridgedRoom {
  return { policy, matrix, census: Census.of(policy, new Service(matrix)) };
}

/** The service user of a room that can still change. */
export function serviceOfOpen({ matrix }: BridgedRoom): Service {
  if (isClosed(matrix.state)) throw new MatrixError("invalid_room", `${matrix.id} has been closed`);
  return new Service(matrix);
}

export function* write(
  room: BridgedRoom,
  drafts: readonly EventDraft[],
  author: Author,
): Gradual<Projection> {
  let { matrix } = room;
  const events = yield* flatMapping(drafts, (draft) => {
    const step = appendEvents(matrix, [draft], author);
    matrix = step.room;
    return step.events;
  });
  return { room: { ...room, matrix }, events };
}

/**
 * The user that has a Matrix ID, whether listed or not. It is `undefined` for the service user, for an ID that
 * no user can have, and for a hashed ID whose user is not listed.
 */
export function userOf({ policy, matrix }: BridgedRoom, id: string): User | undefined {
  const service = new Service(matrix);
  if (!service.isLocal(id) || !isHashedId(id)) return userOfId(id, service.serverName);
  if (membershipOf(matrix.state, id) === "leave") return undefined;
  const uri = member(matrix.state.get(MEMBER, id)?.pdu.content[PARTICIPANT], "uri");
  const hex = asString(member(uri, "hex"));
  const named = hex === undefined ? asString(uri) : canonicalUser(Buffer.from(hex, "hex"));
  if (named !== undefined && service.idOf(named) === id) return named;
  // The URI was too long for the event, or the event has been redacted.
  for (const { user } of policy.participants()) if (service.idOf(user) === id) return user;
  return undefined;
}
