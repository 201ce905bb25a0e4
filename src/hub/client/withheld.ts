// Whom a step gives a capability or takes it from. Reads go by a record of that, and need no policy.
import { PARTICIPANT } from "../../bridge/names.js";
import { userOf } from "../../bridge/room.js";
import { idOfParticipantKey } from "../../bridge/user-ids.js";
import type { CapabilityName } from "../../components/capabilities.js";
import { MEMBER } from "../../matrix/event.js";
import type { Room } from "../../policy/room/room.js";
import type { User } from "../../policy/user.js";
import type { RoomDraft } from "../room/draft.js";

function isWithheld({ roster, roleTable }: Room, capability: CapabilityName): boolean {
  return roster.heldRoles().some((role) => !roleTable.isBanned(role) && !roleTable.holds(role, capability));
}

/** Everyone who can have become, or ceased to be, a participant whose role lacks the capability. */
export function* usersAffected(
  { stored, standing: { policy }, bridged, events }: RoomDraft,
  capability: CapabilityName,
): Generator<User> {
  const before = stored?.standing.policy;
  if (!isWithheld(policy, capability) && !(before && isWithheld(before, capability))) return;
  if (before?.roleTable !== policy.roleTable) for (const { user } of policy.participants()) yield user;
  for (const { type, stateKey } of stored ? events.flatMap(({ changes }) => changes) : []) {
    if (type !== MEMBER && type !== PARTICIPANT) continue;
    const id = type === MEMBER ? stateKey : idOfParticipantKey(stateKey);
    const user = userOf(bridged, id) ?? (stored && userOf(stored.bridged, id));
    if (user !== undefined) yield user;
  }
}
