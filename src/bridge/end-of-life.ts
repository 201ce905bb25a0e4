import {
  CREATE,
  JOIN_RULES,
  MEMBER,
  membershipOf,
  POWER_LEVELS,
  SERVER_ACL,
  TOMBSTONE,
} from "../matrix/event.js";
import { asString } from "../matrix/json.js";
import type { Author } from "../matrix/room/local.js";
import { keyOf } from "../matrix/state/tree.js";
import type { User } from "../policy/user.js";
import { flatMapping, type Gradual } from "./gradual.js";
import { lockedLevels } from "./levels/content.js";
import { type MemberDetails, reasonField } from "./member-content.js";
import { isPresent } from "./member.js";
import { CLOSED, ENCRYPTION } from "./names.js";
import { startRoom } from "./project-room.js";
import { type BridgedRoom, type Projection, serviceOfOpen, write } from "./room.js";
import type { Service, Wanted } from "./service.js";

/** The policy no longer drives the room, so nobody may do anything in it, and nobody new may come in. */
function lockDown(
  service: Service,
  notice: Wanted,
  goes: (membership: string) => boolean,
  reason?: string,
): Wanted[] {
  const content = { membership: "leave", ...reasonField({ reason }) };
  const leaving = service.state
    .events(MEMBER)
    .map(keyOf)
    .filter((id) => id !== service.id && goes(membershipOf(service.state, id)));
  return [
    { type: POWER_LEVELS, content: lockedLevels(service) },
    { type: JOIN_RULES, content: { join_rule: "invite" } },
    notice,
    ...leaving.map((stateKey) => ({ type: MEMBER, stateKey, content })),
  ];
}

/** Ends a destroyed room: it is locked, and every member leaves. The caller has judged that `actor` may do this. */
export function* closeRoom(
  room: BridgedRoom,
  author: Author,
  { actor, reason }: { readonly actor?: User; readonly reason?: string } = {},
): Gradual<Projection> {
  const service = serviceOfOpen(room);
  const notice = { type: CLOSED, content: reasonField({ reason }) };
  const wanted = lockDown(service, notice, isPresent, reason);
  return yield* write(room, yield* flatMapping(wanted, (place) => service.changes([place], actor)), author);
}

/**
 * Projects the same policy room into a new Matrix room, in which native users are invited again. The old one is
 * locked and gets a tombstone, and its members can still read it. The caller has judged that `actor` may do this.
 */
export function* replaceRoom(
  room: BridgedRoom,
  author: Author,
  { version, actor }: { readonly version: string; readonly actor?: User },
): Gradual<{ readonly old: Projection; readonly replacement: Projection }> {
  const service = serviceOfOpen(room);
  const { id, state, extremities } = room.matrix;
  const creation = state.get(CREATE)?.pdu.content ?? {};
  const detailsOf = (user: string): MemberDetails => {
    const content = state.get(MEMBER, user)?.pdu.content ?? {};
    return content.membership === "ban" ? { reason: asString(content.reason) } : { profile: content };
  };
  const kept = [ENCRYPTION, SERVER_ACL].flatMap((type) => state.get(type)?.pdu ?? []);
  const replacement = yield* startRoom(
    room.policy,
    author,
    {
      version,
      actor,
      identity: id,
      federate: creation["m.federate"] !== false,
      type: asString(creation.type),
      detailsOf,
    },
    { predecessor: { room_id: id, event_id: extremities.at(-1)?.id }, state: kept },
  );
  const content = { body: "This room has been replaced", replacement_room: replacement.room.matrix.id };
  const isWaiting = (membership: string): boolean => isPresent(membership) && membership !== "join";
  const closing = lockDown(service, { type: TOMBSTONE, content }, isWaiting);
  return { old: yield* write(room, service.changes(closing, actor), author), replacement };
}
